"""The `gustline` command.

A command is a function in a module of its own, with one line in `experiments.cli.app.COMMANDS`;
`experiments.cli.run` is the pattern. To keep `--help` and scenario errors quick, a command's
module imports JAX, pandas, xarray and matplotlib only inside its function, after the checks.
"""

__all__ = ["main"]


def main() -> None:
    """Run the command line and exit: 0 for success, 2 for bad input, 1 for a failed run."""
    from experiments.cli import process

    with process.exit_on_interrupt():
        process.collect_garbage_rarely()
        process.tolerate_any_text()
        process.use_compilation_cache()
        process.compile_whole_loops()
        from experiments.cli.app import app

        app(prog_name="gustline")
