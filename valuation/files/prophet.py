"""A Prophet model-point file: notes, a header marked `!`, policies marked `*`, and a footer."""

import re
from collections.abc import Iterator
from dataclasses import replace

from valuation.core.errors import InputError
from valuation.core.limits import MAX_TITLE_ROWS
from valuation.core.words import count, quoted
from valuation.files.csv import CsvSheet
from valuation.files.text_file import TextFile
from valuation.intake.sheet import InputSettings

_HEADER = re.compile(rb'[ \t]*"?[!&]\d?"? *([,;\t|])')
_MARK = rb'[ \t]*"?\*"? *[,;\t|]'
_POLICY = re.compile(_MARK)
_OTHER_LINE = re.compile(rb"\n(?!" + _MARK + rb")([^\n]+)")
_POLICY_LINE = re.compile(rb"\n" + _MARK)
_END = re.compile(rb'\n[ \t"]*##END##', re.IGNORECASE)


def header_line(head: bytes) -> int | None:
    """The number, from 1, of the header's line, or None if this is no model-point file."""
    lines = head[: 1 << 20].splitlines()[: MAX_TITLE_ROWS + 20]
    headers = [number for number, line in enumerate(lines, 1) if _HEADER.match(line)]
    if not headers or not any(_POLICY.match(line) or line.upper().startswith(b"NUMLINES") for line in lines):
        return None
    return next((number for number in headers if b"!" in lines[number - 1][:4]), headers[0])


class ModelPointSheet(CsvSheet):
    """NUMLINES is a control count, and VARIABLE_TYPES states the order of day and month."""

    format = "Prophet model points"

    def __init__(self, file: TextFile, settings: InputSettings, header: int) -> None:
        *notes, names = file.head().splitlines()[:header]
        delimiter = settings.delimiter or _HEADER.findall(names)[0].decode()
        super().__init__(file, replace(settings, delimiter=delimiter, header_row=header), ())
        if any(_POLICY.match(line) and len(_fields(line, delimiter)) > 3 for line in notes):
            raise InputError(f"{self.name}: a policy stands above the header in line {header}. Move the header up.")
        self.headers[0], self._names = "", _fields(names, delimiter)[1:]
        stated = {fields[0].upper(): fields[1:] for line in notes if (fields := _fields(line, delimiter))}
        self._control = self._control_count(stated.get("NUMLINES"))
        types = stated.get("VARIABLE_TYPES", [])
        types = types[-len(self._names) :] if len(types) - len(self._names) in (0, 1) else []
        orders = {
            name: "dmy" if kind[1] in "dD" else "mdy"
            for name, kind in zip(self._names, types, strict=False)
            if re.match("D[dmDM]", kind)
        }
        self.stated = InputSettings(decimal="." if delimiter == "," else None, date_order=orders)

    def _control_count(self, fields: list[str] | None) -> int | None:
        if fields is not None and not (fields and fields[0].isdecimal()):
            raise InputError(f"{self.name}: NUMLINES is not followed by the number of policies. Export it again.")
        return int(fields[0]) if fields else None

    def _policy_rows(self, rows: list[list[str]]) -> list[list[str]]:
        return [row for row in rows if row and row[0].strip() == "*"][:1]

    def _body(self, size: int) -> Iterator[bytes]:
        """Every line but a policy's is made empty, so that the lines keep their numbers."""
        policies, ended = 0, False
        for block in self._whole_lines(size):
            end = 0 if ended else found.start() if (found := _END.search(block)) else len(block)
            if _POLICY_LINE.search(block, end):
                raise InputError(f"{self.name} has policies after ##END##. If files were joined, give them singly.")
            ended = ended or end < len(block)
            policies += len(_POLICY_LINE.findall(block, 0, end))
            yield (_OTHER_LINE.sub(self._pass_over, block[:end]) + b"\n")[1:].replace(b"\n", self._newline)
        if self._control not in (None, policies):
            raise InputError(
                f"{self.name}: NUMLINES is {self._control:,}, but the file has {count(policies, 'line')} marked *. "
                "Export it again if it was cut short, or mend NUMLINES if it was edited."
            )

    def _whole_lines(self, size: int) -> Iterator[bytes]:
        """Blocks in which each line follows a line feed, and the last has none after it."""
        rest = b"\n"
        for block in super()._body(size):
            rest += block.replace(self._newline, b"\n")
            if end := rest.rfind(b"\n"):
                yield rest[:end]
                rest = rest[end:]
            self._check_length(len(rest))
        if _POLICY_LINE.match(rest):
            self._note_open_end()
        yield rest.rstrip(b"\x1a")

    def _pass_over(self, match: re.Match[bytes]) -> bytes:
        fields = _fields(match[1], self._delimiter)
        if fields and fields[0].startswith("!") and _HEADER.match(match[1]) and fields[1:] != self._names:
            raise InputError(f"{self.name} has two different headers. If files were joined, give them singly.")
        if not _HEADER.match(match[1]) and len(fields) > len(self._names) / 2:
            note = f"{self.name}: lines that do not start with * were not read, such as "
            if not any(other.startswith(note) for other in self.notes):
                self.notes.append(f"{note}{quoted(match[1].decode().strip())}.")
        return b"\n"


def _fields(line: bytes, delimiter: str) -> list[str]:
    """Those of a line that is no policy, without the empty ones that a spreadsheet adds at the end."""
    text = line.decode(errors="replace").strip().rstrip(delimiter)
    return [field.strip().strip('"') for field in text.split(delimiter)] if text else []
