"""The `gustline` command.

A command is a function in a module of its own, with one line in `experiments.cli.app.COMMANDS`;
`experiments.cli.run` is the pattern. To keep `--help` and scenario errors quick, a command's
module imports JAX, pandas, xarray and matplotlib only inside its function, after the checks.
"""

__all__ = ["main"]


def main() -> None:
    """Run the command line and exit: 0 for success, 2 for bad input, 1 for a failed run."""
    from experiments.cli.process import exit_on_interrupt, tolerate_any_text, use_compilation_cache

    with exit_on_interrupt():
        from experiments.cli.app import app

        tolerate_any_text()
        use_compilation_cache()
        app(prog_name="gustline")
