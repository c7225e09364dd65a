//! Transports, credentials, snmptrap, snmpinform and snmpusm.
