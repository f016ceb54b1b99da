"""`python -m branchlab.ecole.doctor`: which interface and which SCIP are in use, and from where."""

from branchlab.ecole import version

__all__: list[str] = []

if __name__ == "__main__":
    interface = version.get_ecole_lib_version()
    print(f"Ecole {interface}, by {interface.revision}: {version.get_ecole_lib_path()}")
    print(f"SCIP {version.get_scip_lib_version()}: {version.get_scip_lib_path()}")
