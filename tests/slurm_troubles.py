"""Wrappers of Slurm's real commands, for troubles that a private Slurm cannot be made to have.

The partition `single` takes one job at a time, as one does whose QOS has MaxSubmitJobs=1.
"""

import shlex
import shutil

COMMANDS = ("sbatch", "squeue", "scancel")

_WRAPPER = """\
#!/bin/sh
flag={flag}
time_out() {{
    echo "{name}: error: Socket timed out on send/recv operation" >&2
    exit 1
}}
if rm "$flag.lost" 2>/dev/null; then time_out; fi
case "{name} $* " in
"sbatch "*" -p single "*)
    if [ -n "$({squeue} -h -p single)" ]; then
        echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2
        echo "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy" >&2
        exit 1
    fi
esac
if rm "$flag.late" 2>/dev/null; then
    {real} "$@" >/dev/null
    time_out
fi
if how=$(cat "$flag.always" 2>/dev/null); then touch "$flag.$how"; fi
exec {real} "$@"
"""


class Troubles:
    """Put `folder` first on the PATH."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        real = {name: shlex.quote(shutil.which(name)) for name in COMMANDS}
        for name in COMMANDS:
            flag = shlex.quote(str(folder / name))
            text = _WRAPPER.format(name=name, flag=flag, real=real[name], squeue=real["squeue"])
            (folder / name).write_text(text, encoding="utf-8")
            (folder / name).chmod(0o755)

    def time_out(self, command, how, *, every_other=False):
        """Its next call is `lost`, or is carried out and answered too `late`."""
        (self.folder / f"{command}.{how}").touch()
        if every_other:
            (self.folder / f"{command}.always").write_text(how, encoding="utf-8")

    def end(self):
        for flag in self.folder.glob("*.always"):
            flag.unlink()
