"""Numbers laid out in lines, with errors that name the line."""

from __future__ import annotations

from knapfold.errors import InputError
from knapfold.structures.exact import BadCell, shown, text_ratio


class Lines:
    """The words of a file's lines that are not blank, taken a line or a count at a time."""

    def __init__(self, text: str, file: str, stem: str) -> None:
        plain = text.replace("\N{MINUS SIGN}", "-")
        split = (line.partition("//")[0].split() for line in plain.splitlines())
        self._lines = [(number, words) for number, words in enumerate(split, 1) if words]
        self._next = 0
        self.file, self.stem = file, stem

    def __bool__(self) -> bool:
        return self._next < len(self._lines)

    def rewind(self) -> None:
        self._next = 0

    def peek(self, ahead: int = 0) -> list[str]:
        index = self._next + ahead
        return self._lines[index][1] if index < len(self._lines) else []

    def error(
        self, complaint: str, remedy: str = "Correct it, or copy the file again."
    ) -> InputError:
        number = self._lines[max(self._next - 1, 0)][0] if self._lines else 1
        return InputError(f"{self.file} line {number}: {complaint}. {remedy}")

    def words(self, what: str) -> list[str]:
        if not self:
            raise self.error(f"the file ends before {what}", "It may be truncated; copy it again.")
        self._next += 1
        return self._lines[self._next - 1][1]

    def line(self, count: int, what: str) -> list[str]:
        """One line of exactly so many numbers, which commas may separate."""
        words = self.words(what)
        words = words[0].split(",") if len(words) == 1 and count > 1 else words
        if len(words) != count:
            raise self.error(f"{shown(' '.join(words))} is not {what}")
        return self.numbers(words)

    def run(self, count: int, what: str) -> list[str]:
        """So many numbers, on as many lines as they take."""
        words: list[str] = []
        while len(words) < count:
            words += self.numbers(self.words(f"the end of {what}"))
        if len(words) > count:
            raise self.error(f"there are more than the {count:,} numbers of {what}")
        return words

    def labelled(self, label: str) -> str:
        words = self.words(f'the line "{label} ..."')
        if len(words) != 2 or words[0] != label:
            raise self.error(f'{shown(" ".join(words))} is not "{label}" and a number')
        return self.numbers(words[1:])[0]

    def size(self, word: str) -> int:
        if not (word.isdecimal() and len(word) < 10):
            raise self.error(f"{shown(word)} is not a size")
        return int(word)

    def finish(self) -> None:
        if self:
            extra = shown(" ".join(self.words("")))
            raise self.error(f"{extra} comes after all that the first line announces")

    def numbers(self, words: list[str]) -> list[str]:
        """The words of the last line, which must spell numbers."""
        for word in words:
            if not (word.isascii() and word.isdigit() and len(word) < 19):
                try:
                    text_ratio(word)
                except BadCell as fault:
                    raise self.error(fault.complaint) from None
        return words
