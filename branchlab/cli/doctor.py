"""The command `doctor`."""

from branchlab.errors import BranchlabError

_INDENT = 14


def doctor() -> None:
    """Print versions, and check that compiled kernels can call SCIP."""
    from branchlab.evaluation.doctor import CHECKS

    failed = []
    for name, check in CHECKS.items():
        try:
            found = check()
        except Exception as error:  # noqa: BLE001  (a broken installation fails in any way)
            found = f"FAILED: {error}"
            failed.append(name)
        print(f"{name:<{_INDENT}}" + found.replace("\n", "\n" + " " * _INDENT), flush=True)
    if failed:
        raise BranchlabError(f"these checks failed: {', '.join(failed)}")
