"""Columns whose values mark a row: as cancelled, as closed or as a pickup."""

from collections.abc import Callable, Iterable

import pandas as pd

from evrp.files.cells.dates import is_moment, is_never
from evrp.files.cells.table import as_text, each, is_missing, quoted, some, tidy
from evrp.files.cells.words import squeeze, words
from evrp.files.orders import lexicon
from evrp.files.orders.lexicon import ACTIVE, DIRECTIONS, FINISHED, FLAG, JOB, KIND, NO, STATUS, WAITING, YES
from evrp.files.orders.roles import PARTIAL, Offer, Roles

_FEW = 30  # distinct values, in a column that sorts rows into kinds

Verdict = tuple[str, bool]  # what a value means, and whether that is sure


def _values(roles: Roles, at: int) -> list[str]:
    """A column's distinct texts, if they are few."""
    distinct = roles.cells[at].unique()
    texts = (as_text(tidy(cell)) for cell in (distinct if len(distinct) <= _FEW else ()))
    return [text for text in texts if not is_missing(text)]


def _ends(roles: Roles) -> tuple[str, tuple[str, ...]]:
    """The role of a column that is filled for the rows to leave out, and how such words begin."""
    return (
        ("cancelled", lexicon.CANCELLED)
        if roles.name == "orders"
        else ("closed", lexicon.SHUT + lexicon.CANCELLED)
    )


def cast_statuses(roles: Roles) -> None:
    """Every column that can leave a row out has its say."""
    role, stems = _ends(roles)
    flags = []
    for at, parts in roles.free(blank=True):
        said = {word for word in parts if word.startswith(stems) and word not in ("close", "closes")}
        if said and parts - said <= FLAG | {"datum"} and not any(word.endswith("able") for word in said):
            flags.append(at)
    roles.give(role, [Offer(0, tuple(flags))] if flags else [])

    headed, unheaded = [], []
    for at, parts in roles.free():
        texts = _values(roles, at)
        if parts & ACTIVE and parts <= ACTIVE | FLAG and texts and {*map(squeeze, texts)} <= YES | NO:
            headed.append(at)
        elif parts & STATUS and not parts & lexicon.TIME:  # a state may be Georgia
            cells = texts or map(as_text, roles.sample(at))
            if parts & STATUS - {"state", "estado", "stato"} or any(
                _status(roles, at, text) != ("plan", False) for text in cells
            ):
                headed.append(at)
        elif any(_status(roles, at, text) == ("skip", True) for text in texts):
            unheaded.append(at)
    found = headed or unheaded
    roles.give("status", [Offer(0, tuple(found), "" if headed else "its cells")] if found else [])
    roles.doubt(
        "status",
        lambda at, parts: (
            at in unheaded or any(word.startswith(stems) and word[:5] != "close" for word in parts)
        ),
        "a status",
    )


def _status(roles: Roles, at: int, text: str) -> Verdict:
    parts, name = words(text), squeeze(text)
    if ACTIVE & {*roles.words[at]} and name in YES | NO:
        return "plan" if name in YES else "skip", True
    if any(word.startswith(_ends(roles)[1]) for word in parts):
        if lexicon.NEGATION & {*parts} or lexicon.UNSETTLED & {*parts}:
            return "plan", len(parts) == 2 and parts[0] in lexicon.NEGATION
        return "skip", len({*parts} - {"order"}) == 1 and not name.endswith("able")
    if roles.name != "orders":
        is_negated = len(parts) == 2 and parts[0] in lexicon.NEGATION and parts[1] in lexicon.OPEN
        return ("skip", True) if is_negated else ("plan", name in lexicon.OPEN)
    return "finished" if name in FINISHED else "plan", name in WAITING | FINISHED


def _flag(roles: Roles, at: int, text: str) -> Verdict:
    name = squeeze(text)
    if not name or name in NO or is_never(text) or not name.strip("0"):
        return "plan", True
    if name in YES or is_moment(text, dated=True) or (name.isdigit() and len(name) > 4):
        return "skip", True
    return ("skip", False) if "reason" in roles.words[at] else _status(roles, at, text)


def _judged(roles: Roles, at: int, judge: Callable[[Roles, int, str], Verdict], *meanings: str) -> pd.Series:
    """What each row's value means. A blank has the first of `meanings`, and a doubt is a warning."""
    texts = roles.text(at)
    verdicts = {
        text: (said, True) if (said := roles.answers.meaning(text, *meanings)) else judge(roles, at, text)
        for text in texts.unique()
        if not is_missing(text)
    }
    for meaning in meanings:
        if doubtful := [text for text, verdict in verdicts.items() if verdict == (meaning, False)]:
            taken = {"plan": "kept", "skip": "left out"}.get(meaning, f"taken for a {meaning}")
            warn_of_values(
                roles, at, doubtful, f"{texts.isin(doubtful).sum():,} row(s) are {taken}", meanings
            )
    return each(texts, lambda text: verdicts.get(text, meanings)[0])


def warn_of_values(roles: Roles, at: int, texts: list[str], outcome: str, meanings: Iterable[str]) -> None:
    roles.warn(
        f"{roles.quote([at])} holds {quoted(texts, 12)}, which evrp is not sure of, and {outcome}: "
        f'settle it with --value "{texts[0]}={"|".join(meanings)}"'
    )


def left_out(roles: Roles) -> pd.Series:
    """Which rows are cancelled or closed."""
    out = pd.Series(False, roles.rows)
    role = _ends(roles)[0]
    for name, judge in ((role, _flag), ("status", _status)):
        for at in roles.at.get(name, ()):
            meaning, texts = _judged(roles, at, judge, "plan", "skip"), roles.text(at)
            if (skipped := meaning == "skip").any():
                roles.note(
                    f"{skipped.sum():,} {role} row(s) are left out, with "
                    f"{quoted(texts[skipped].unique(), 3)} in {roles.quote([at])}: row(s) "
                    f"{some(roles.rows[skipped])}"
                )
            if (done := meaning == "finished").any() and (meaning[texts != ""] == "plan").any():
                roles.warn(
                    f"{done.sum():,} order(s) with {quoted(texts[done].unique())} in {roles.quote([at])} are "
                    f'planned like the open ones: leave them out with --value "{texts[done].iloc[0]}=skip"'
                )
            out |= skipped
    return out


def cast_kind(roles: Roles) -> None:
    """The column that tells pickups from deliveries."""
    offers = []
    for at, parts in roles.free():
        texts = _values(roles, at)
        verdicts = [_direction(roles, at, text) for text in texts]
        said = [roles.answers.meaning(text, "delivery", "pickup") for text in texts]
        has_pickups = "pickup" in said or any(
            way == "pickup" and (len(text) > 2 or parts & KIND or _is_flag(parts))
            for text, (way, _) in zip(texts, verdicts, strict=True)
        )
        if (_is_kind(parts) or _is_flag(parts)) and (
            has_pickups or any(said) or any(sure for _, sure in verdicts)
        ):
            offers.append(Offer((not has_pickups, False), (at,)))
        elif has_pickups and ("pickup" in said or ("pickup", True) in verdicts):
            offers.append(Offer((False, True), (at,), PARTIAL if parts & KIND else "its cells"))
    roles.give("kind", offers)
    roles.doubt("kind", lambda _, parts: _is_kind(parts), "a kind of order, such as pickup or delivery")


def _is_kind(parts: frozenset[str]) -> bool:
    return bool(parts & KIND) and parts <= KIND | JOB


def _is_flag(parts: frozenset[str]) -> bool:
    return DIRECTIONS.get("".join(sorted(parts - FLAG))) == "pickup"


def _direction(roles: Roles, at: int, text: str) -> Verdict:
    name = squeeze(text)
    if name in YES | NO and (_is_flag(frozenset(roles.words[at])) or "kind" in roles.named):
        return "pickup" if name in YES else "delivery", _is_flag(frozenset(roles.words[at]))
    if name in DIRECTIONS:
        return DIRECTIONS[name], name != "inbound"
    ways = {
        DIRECTIONS[word] for word in words(text) if len(word) > 3 and word in DIRECTIONS and word != "order"
    }
    is_pickup = ways == {"pickup"} and not lexicon.NEGATION & {*words(text)}
    return "pickup" if is_pickup else "delivery", ways == {"delivery"}


def pickups(roles: Roles) -> pd.Series:
    """Which rows are collected, and not delivered."""
    if (at := roles.one("kind")) is None:
        return pd.Series(False, roles.rows)
    return _judged(roles, at, _direction, "delivery", "pickup") == "pickup"
