"""launch.py REPORT COMMAND...: run a command, and write its seconds and peak bytes to REPORT.

Linux starts a child's peak memory at its parent's, so the parent has to be as small as this.
"""

import os
import sys
import time

report, *command = sys.argv[1:]
begun = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(command[0], command, os.environ), 0)
seconds = time.perf_counter() - begun
with open(report, "w") as file:
    print(seconds, usage.ru_maxrss * 1024, file=file)
sys.exit(os.waitstatus_to_exitcode(status))
