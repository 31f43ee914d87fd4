"""`watch`, `record`, `run` and `replay`."""

import signal
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from .. import live, model_info
from . import _displays, _outputs
from ._console import Outcome

_PROMPT_OPTIONS = ("rounds", "hold", "pause", "idle", "rest")


@contextmanager
def _opened(args: Namespace, *, need_rate: bool = True) -> Iterator[live.Source]:
    """The source. Ctrl-C or a request to terminate ends it in good order; a second one, at once."""
    names = ("fs", "channels", "speed", "loop", "duration", "max_delay", "timeout")
    options = {name: getattr(args, name) for name in names}
    with live.open(args.source, need_rate=need_rate, **options) as source, ExitStack() as stack:

        def stop(*_: object) -> None:
            source.stop()
            stack.close()

        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, 0)
            usable = number and threading.current_thread() is threading.main_thread()
            if usable and (name == "SIGINT" or signal.getsignal(number) != signal.SIG_IGN):
                stack.callback(signal.signal, number, signal.signal(number, stop))
        yield source


def _facts(source: live.Source) -> dict[str, object]:
    names = ("fs", "rate", "channels", "units", "samples", "lost")
    return {"source": source.name} | {name: getattr(source, name) for name in names}


def watch(args: Namespace) -> Outcome:
    """Each channel's level until the source ends, or Ctrl-C."""
    with _opened(args, need_rate=False) as source, _displays.Meters(source) as screen:
        for levels in live.watch(source):
            screen.show(levels)
    return Outcome(_facts(source) | levels._asdict(), [screen.status(), screen.table(levels)])


def record(args: Namespace) -> Outcome:
    """A .myo file, which is whole after Ctrl-C."""
    _outputs.claim(args, [Path(args.source)], [args.output])
    given = {name: value for name in _PROMPT_OPTIONS if (value := getattr(args, name)) is not None}
    if given and args.prompt is None:
        raise ValueError(f"--{next(iter(given))} is for --prompt, as in --prompt rest,fist,open")
    prompts = [] if args.prompt is None else live.prompts(args.prompt, **given)
    with _opened(args) as source, _displays.Prompter(source, prompts) as screen:
        samples = live.record(source, args.output, prompts, show=screen.show, overwrite=args.force)
    return Outcome(
        _facts(source) | {"output": args.output, "samples": samples},
        [
            f"Saved {samples / source.fs:.1f} s of {len(source.channels)} channels to "
            f"{args.output}; {source.lost} samples were lost"
        ],
    )


def run(args: Namespace) -> Outcome:
    """A line of JSON for each command, and the same to each address."""
    _outputs.claim(args, [args.model, Path(args.source)], [args.record])
    model_info(args.model)  # A wrong file is better found before the wait for the source.
    options = {
        name: getattr(args, name) for name in ("hop", "steadiness", "rest", "hold", "record")
    }
    with ExitStack() as stack:
        stack.enter_context(_displays.unblocked_warnings())
        addresses = dict.fromkeys([*args.to, "-"])
        receivers = [stack.enter_context(live.receiver(address)) for address in addresses]
        source = stack.enter_context(_opened(args))
        commands = live.run(args.model, source, overwrite=args.force, **options)
        _displays.say(f"Running {args.model} on {_displays.described(source)}. Ctrl-C stops.")
        for command in commands:
            for receiver in receivers[:]:
                try:
                    receiver.send(command)
                except BrokenPipeError:
                    receivers.remove(receiver)
                    if not receivers and not args.record:
                        source.stop()
    return Outcome(None, [])


def replay(args: Namespace) -> Outcome:
    """A file served to other programs."""
    with _opened(args) as source:
        if args.to != "-":
            _displays.say(f"Serving {_displays.described(source)} as {args.to}. Ctrl-C stops.")
        live.replay(source, args.to)
    return Outcome(None, [])
