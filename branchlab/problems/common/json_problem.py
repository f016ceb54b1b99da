"""The base of the families whose own files are JSON with a version stamp."""

from pathlib import Path
from typing import Any, ClassVar

from branchlab.core.problem import Instance, Problem
from branchlab.errors import InputError
from branchlab.files.documents import read_json, unstamp, write_stamped
from branchlab.files.schema import validate
from branchlab.files.text import read_text, suffix


class JsonProblem(Problem[Instance]):
    """A family that gets its files, and their validation, from the `Schema` of its instances.

    A file is the instance's fields after the stamp `{"format": "branchlab/NAME", "version": 1}`.
    In Python, a dictionary of those fields is taken as an instance too.

    Attributes
    ----------
    schema
        The `Schema` of an instance.
    format_version
        The version that is written. Files of a later one are refused.
    writes_nulls
        Whether fields that are `None` are written. If not, each must have that default.

    Examples
    --------
    >>> class Items(Schema):  # doctest: +SKIP
    ...     weights: list[int]
    >>> class Partition(JsonProblem[Items]):  # doctest: +SKIP
    ...     name, summary, schema = "partition", "two equal halves", Items
    ...     formulations = {"compact": compact}
    ...     def check(self, instance, solution): ...
    """

    schema: ClassVar[Any]
    format_version: ClassVar[int] = 1
    writes_nulls: ClassVar[bool] = True

    def read(self, path: Path, settings: Any) -> Instance:
        if self._is_foreign(path):
            instance = self.read_foreign(path, settings)
        elif str((document := read_json(path)).get("format")).startswith("branchlab/"):
            body = unstamp(document, self.name, self.format_version, path)
            instance = self.from_document(body, path)
        else:
            instance = self.from_foreign_document(document, path)
        return self.configure(instance, settings, path)

    def adopt(self, instance: Any, settings: Any) -> Instance:
        source = f"{self.name} instance"
        return self.configure(validate(self.schema, instance, source), settings, source)

    def write(self, instance: Instance, path: Path) -> None:
        write_stamped(path, self.name, self.format_version, self.to_document(instance))

    def read_foreign(self, path: Path, settings: Any) -> Instance:
        """Read a format other than JSON. A family that has none leaves this out.

        Parameters
        ----------
        path
            A file that is not JSON, or a folder.
        settings
            A `Settings`, for what the format leaves open.

        Returns
        -------
        Instance
            As the file states it; `configure` follows.
        """
        raise InputError(f"{path}: problem '{self.name}' reads only its own JSON files")

    def from_foreign_document(self, document: dict[str, Any], path: Path) -> Instance:
        """Make the instance from JSON that has no stamp of ours. By default that is refused.

        Parameters
        ----------
        document
            The content of the file.
        path
            The file, to begin error messages with.

        Returns
        -------
        Instance
            As the file states it; `configure` follows.
        """
        found = document.get("format")
        raise InputError(f"{path}: expected format 'branchlab/{self.name}', found {found!r:.60}")

    def configure(self, instance: Instance, settings: Any, source: object) -> Instance:
        """Apply the settings that change the problem itself. By default there are none.

        Parameters
        ----------
        instance
            Just read, or given as an object.
        settings
            A `Settings`.
        source
            Where the instance came from, to begin error messages with.

        Returns
        -------
        Instance
            The one to solve and to check solutions against.
        """
        return instance

    def from_document(self, document: dict[str, Any], path: Path) -> Instance:
        """Make the instance. A family whose instances are not a `Schema` replaces this.

        Parameters
        ----------
        document
            The content of a file, without its stamp.
        path
            The file, to begin error messages with.

        Returns
        -------
        Instance
            Validated.
        """
        return validate(self.schema, document, path)

    def to_document(self, instance: Any) -> dict[str, Any]:
        """The reverse of `from_document`.

        Parameters
        ----------
        instance
            An instance of this family.

        Returns
        -------
        dict
            The content of its file, without the stamp.
        """
        return instance.model_dump(mode="json", by_alias=True, exclude_none=not self.writes_nulls)

    def _is_foreign(self, path: Path) -> bool:
        """Damaged JSON is not foreign: its error should speak of JSON."""
        if type(self).read_foreign is JsonProblem.read_foreign:
            return False
        try:
            text = read_text(path)
        except InputError:  # a folder or a binary format
            return True
        return suffix(path) != ".json" and not text.lstrip().startswith("{")
