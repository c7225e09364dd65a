"""A pyagentx3 subagent under 1.3.6.1.4.1.32473.7, for the master at the Unix socket in its argument.

It serves a scalar of each type and a column of 30 rows. The scalar 1.0 can be set to at most 9.
"""

import sys

import pyagentx3

ROOT = "1.3.6.1.4.1.32473.7"


class Values(pyagentx3.Updater):
    def update(self):
        self.set_INTEGER("1.0", self.data_store["level"])
        self.set_OCTETSTRING("2.0", "python")
        self.set_OBJECTIDENTIFIER("3.0", ROOT)
        self.set_IPADDRESS("4.0", bytes([127, 0, 0, 9]))
        self.set_COUNTER32("5.0", 2**32 - 1)
        self.set_GAUGE32("6.0", 6)
        self.set_TIMETICKS("7.0", 7)
        self.set_COUNTER64("8.0", 2**40)
        for row in range(1, 31):
            self.set_INTEGER(f"9.1.1.{row}", row)


class Level(pyagentx3.SetHandler):
    def test(self, oid, data):
        if data > 9:
            raise pyagentx3.SetHandlerError()

    def commit(self, oid, data):
        self.data_store["level"] = data


class Subagent(pyagentx3.Agent):
    def setup(self):
        store = {"level": 1}
        self.register(ROOT, Values, freq=0.1, data_store=store)
        self.register_set(f"{ROOT}.1.0", Level, data_store=store)


print("imported", file=sys.stderr, flush=True)
Subagent(socket_path=sys.argv[1]).start()
