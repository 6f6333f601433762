"""The command line."""

import gc
import logging
import sys
import warnings
from collections.abc import Sequence

import click

import sshape
from sshape._cli._checking import check, listing
from sshape._cli._fitting import command_of, fit
from sshape._cli._looking import contents, design
from sshape._cli._predicting import predict
from sshape._cli._printing import tell
from sshape._errors import ON_COMMAND_LINE, as_own


class _Commands(click.Group):
    """Ours, and one for each assay. Plugins are loaded only if they may be meant."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted([*self.commands, *sshape.assays()])

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in self.commands or cmd_name not in sshape.assays():
            return self.commands.get(cmd_name)
        return command_of(sshape.assays()[cmd_name])


@click.group(
    cls=_Commands,
    commands=[fit, contents, design, predict, listing, check],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(sshape.__version__, prog_name="sshape")
def _sshape() -> None:
    """Fit S-shaped curves and find their inflection point, with no formula and no tuning."""


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell("note", record.getMessage())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Whatever goes wrong is one line on stderr."""
    log = logging.getLogger("sshape")
    notes = _Notes()
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    before = ON_COMMAND_LINE.set(True)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_, **__: tell("warning", str(message))
            return int(_sshape.main(arguments, "sshape", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.ClickException as error:
        tell("error", error.format_message())
        return 2
    except (click.Abort, KeyboardInterrupt):
        tell("error", "interrupted")
        return 130
    except (OSError, MemoryError) as error:
        tell("error", str(error) or "out of memory")
        return 1
    except Exception as error:
        tell("error", str(as_own(error)))
        return 1
    finally:
        ON_COMMAND_LINE.reset(before)
        log.removeHandler(notes)


def run() -> int:
    """`main` as a whole process, which spends a fifth of its time collecting garbage otherwise."""
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()  # the process is about to end
    return status
