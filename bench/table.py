"""A table that prints each line as soon as it is measured."""


class Table:
    def __init__(self, *headings: str) -> None:
        self._widths = [max(len(heading), 10) for heading in headings[1:]]
        self.add(*headings)

    def add(self, name: str, *cells: object) -> None:
        texts = [f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells]
        padded = [text.rjust(width) for text, width in zip(texts, self._widths, strict=True)]
        print(name.ljust(20), *padded, sep="  ", flush=True)
