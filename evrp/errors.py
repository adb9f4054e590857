"""The errors that evrp raises on purpose."""


class InputError(ValueError):
    """Bad data or options. `problems` holds one message for each thing to mend."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n- ".join([f"{len(self.problems)} problems:", *self.problems])


class SolveError(RuntimeError):
    """Good input could not be solved here: a licence, memory, a lost process or a silent scheduler."""
