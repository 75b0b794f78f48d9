"""A MkDocs hook that turns each ```math block into MathML, so that the site loads no script."""

import re

from latex2mathml.converter import convert

_BLOCK = re.compile(r"^```math\n(.*?)\n```$", re.DOTALL | re.MULTILINE)


def on_page_markdown(markdown: str, **_: object) -> str:
    return _BLOCK.sub(lambda block: f"<div>{convert(block[1], display='block')}</div>", markdown)
