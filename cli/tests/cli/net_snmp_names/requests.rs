//! snmpget, snmpgetnext, snmpbulkget, snmpwalk, snmpbulkwalk and snmpset.
