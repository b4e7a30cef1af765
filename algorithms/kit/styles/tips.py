"""The map tip of a result layer."""

from collections.abc import Mapping
from html import escape

from qgis.core import QgsExpression

from .subjects import Subject


def map_tip(subject: Subject, aliases: Mapping[str, str]) -> str:
    """HTML with expressions, in which neither a name nor a value can act as either."""
    value, exceedance = subject.value, subject.exceedance
    heading = ", ".join(map(_text, filter(None, [subject.label or subject.key, subject.frame])))
    estimate = f"{_words(aliases.get(value.field, value.field))}: <b>{_number(value.field, subject.decimals)}</b>"
    if subject.lower:
        estimate += f" (95%: {_number(subject.lower, subject.decimals)} to {_number(subject.upper, subject.decimals)})"
    lines = [f"<b>{heading}</b>"] * bool(heading) + [estimate]
    if exceedance:
        lines.append(f"{_words(exceedance.title)}: <b>{_number(exceedance.field, 2)}</b>")
    lines += [f"{_words(aliases.get(field, field))}: {_text(field)}" for field in subject.counts]
    return "<br>".join(lines)


def _words(text: str) -> str:
    return escape(text).replace("%", "&#37;")


def _value(field: str) -> str:
    """A "%]" in a name would end the expression."""
    return f"attribute({' || char(37) || '.join(map(QgsExpression.quotedString, field.split('%')))})"


def _number(field: str, decimals: int) -> str:
    return f"[% if({_value(field)} IS NULL, '–', format_number({_value(field)}, {decimals}, 'en')) %]"


def _text(field: str) -> str:
    short = f"regexp_replace(to_string({_value(field)}), '^(-?[0-9]+[.]0*[0-9]{{3}})[0-9]{{3,}}$', '\\\\1')"
    return f"[% coalesce(replace({short}, array('&', '<'), array('&amp;', '&lt;')), '–') %]"
