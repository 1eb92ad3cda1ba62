"""The report's first screen: what is wrong, what to trade, and how the account stands."""

from collections.abc import Iterator, Sequence

from trend_pipeline.reports.attention import Concern
from trend_pipeline.reports.formats import count, day, number, some
from trend_pipeline.reports.page import Block, Bullets, Card, Columns, Folded, Section, Text, Tile, Tiles
from trend_pipeline.reports.results import Results
from trend_pipeline.reports.tonight import TonightView, origin
from trend_pipeline.trading.coming_rolls import coming_rolls
from trend_pipeline.trading.orders import Orders
from trend_pipeline.trading.positions import Origin
from trend_pipeline.trading.problems import Level

_MOST_CONCERNS = 2
_MOST_TICKETS = 4
"""A longer list is left whole to its own section, as a part of one could be taken for all of it."""


def section(tonight: TonightView, of_data: Sequence[Concern] = ()) -> Section:
    found = [*tonight.concerns, *of_data]
    return Section("Today", [_attention(found), Columns([_trades(tonight), _account(tonight)])], headed=False)


def _attention(found: Sequence[Concern]) -> Card:
    """No alarm is ever folded away."""
    pressing = [each for each in found if each.level not in (Level.NOTE, Level.WAITING)]
    main = pressing or [each for each in found if each.level == Level.WAITING]
    shown = max(_MOST_CONCERNS, sum(each.level == Level.ALARM for each in main))
    blocks: list[Block] = [_listed(main[:shown])] if main else []
    if rest := main[shown:]:
        blocks.append(Folded(f"{len(rest):,} more", [_listed(rest)]))
    if notes := [each for each in found if each not in main]:
        blocks.append(Folded(count(len(notes), "note"), [_listed(notes)]))
    if not pressing:
        return Card("Waiting for a statement" if main else "Nothing needs you", blocks, "info" if main else "good")
    title = f"{count(len(pressing), 'thing')} {'needs' if len(pressing) == 1 else 'need'} you"
    return Card(title, blocks, "bad" if any(each.level >= Level.REVIEW for each in pressing) else "warning")


def _listed(found: Sequence[Concern]) -> Bullets:
    return Bullets(list(map(str, found)))


def _trades(tonight: TonightView) -> Card:
    orders, tickets, names = tonight.orders, tonight.orders.tickets, tonight.names
    if tonight.stopped:
        return Card("There is no list", [Text("There are no tickets, and those of earlier reports are out of date.")])
    changes = int((tonight.positions["change"] != 0).sum())
    what = count(len(tickets), "ticket") if tickets else count(changes, "change") if changes else "Nothing to trade"
    blocks: list[Block] = []
    if 0 < len(tickets) <= _MOST_TICKETS:
        lines = [
            f"{'Buy' if each.quantity > 0 else 'Sell'} {abs(each.quantity):,} × {names[each.contract.instrument]}"
            + f", {each.contract.month}" * bool(each.contract.month)
            + f", on {day(each.day)}" * (each.day > orders.night.trade_on)
            for each in tickets
        ]
        blocks.append(Bullets(lines))
    if orders.holdings.origin == Origin.BACKTEST and (tickets or changes):
        blocks.append(Text(f"These are {origin(orders.holdings)}, as yours is not known."))
    blocks += [Text(" ".join(tonight.size))] if tonight.size else []
    held_back = [f"Held back: {count(len(orders.held_back), 'instrument')}."] if orders.held_back else []
    blocks += [Text(text) for text in [" ".join([*held_back, *_coming(tonight)])] if text]
    return Card(f"{what} for {orders.night.trade_on:%A %Y-%m-%d}", blocks, link="Tickets")


def _coming(tonight: TonightView) -> Iterator[str]:
    """The week's rolls, and the nearest deadline of what will be held."""
    orders = tonight.orders
    if rolling := [each.contract.instrument for each in coming_rolls(orders)]:
        yield f"To roll within a week: {some(rolling)}."
    held = [line.contract for line in orders.lines if line.target]
    held += [each for name in orders.held_back for each in orders.holdings.of(name).held]
    dated = [orders.night.markets[each.instrument].roll.future.contract(each.month) for each in held]
    if deadlines := [(each.deadline, each) for each in dated if each.deadline]:
        deadline, contract = min(deadlines)
        yield f"Next deadline{' after these trades' * bool(orders.tickets)}: {contract}, on {day(deadline)}."


def _account(tonight: TonightView) -> Card:
    orders, whose = tonight.orders, tonight.orders.holdings.origin
    currency = orders.night.settings.currency
    if not whose.is_account:
        text = "To see your own profit here, put your statements in account/, or set paper = true in trend.toml."
        planned = [] if tonight.stopped else [Tiles(_planned(tonight))]
        return Card("No account yet", [Text(text), *planned], link="Positions")
    blocks: list[Block] = [Tiles([*_profits(tonight.results, orders), *_running(tonight)])]
    if (as_of := orders.holdings.as_of) and tonight.results and as_of < orders.night.date:
        blocks.append(Text(f"The profit stops on {day(as_of)}, where the account's files end."))
    if unproven := orders.holdings.unproven:
        blocks.append(Text(f"Not proven: {count(len(unproven), 'position')}, taken here as last known."))
    if unvalued := [name for name, each in orders.decisions.items() if each.held is None]:
        blocks.append(Text(f"These leave out {count(len(unvalued), 'position')} whose contracts have no known value."))
    title = f"Paper account ({currency}, not real)" if whose == Origin.PAPER else f"Your account ({currency})"
    return Card(title, blocks, link="Account")


def _profits(results: Results | None, orders: Orders) -> list[Tile]:
    if results is None:
        return [Tile("Profit", "None yet", "no fill has a close")]
    total, drawdown = results.total / orders.capital, results.drawdown / orders.capital
    return [
        Tile("Last day", number(results.last, "+,.0f"), day(results.last_day)),
        Tile(f"Since {day(results.first_day)}", number(results.total, "+,.0f"), f"{number(total, '+.1%')} of capital"),
        Tile("Drawdown", number(results.drawdown, ",.0f"), f"{number(drawdown, '.1%')} of capital"),
    ]


def _running(tonight: TonightView) -> list[Tile]:
    """What is held before tonight's trades."""
    orders, now, after = tonight.orders, tonight.margin_now, tonight.margin
    before = tonight.positions["after"] - tonight.positions["change"]
    realised = tonight.results.volatility(orders.capital) if tonight.results else None
    lived = "" if realised is None else f"realised {realised:.1%}; "
    basis = "estimated" if now.estimated or after.estimated else "given"
    return [
        Tile("Holds", count(now.positions, "position"), f"{before.abs().sum():.1f}× capital"),
        Tile(f"Margin, {basis}", f"{now.share:.0%}", f"of {now.base}; {after.share:.0%} after the trades"),
        Tile("Predicted risk", f"{orders.risks.before:.1%}", f"{lived}the book wants {orders.risks.wanted:.1%}"),
    ]


def _planned(tonight: TonightView) -> list[Tile]:
    after, risks, margin = tonight.positions["after"], tonight.orders.risks, tonight.margin
    return [
        Tile("Positions", f"{(after != 0).sum():,}", f"{after.abs().sum():.1f}× capital, after the trades"),
        Tile("Margin" + ", estimated" * bool(margin.estimated), f"{margin.share:.0%}", f"of {margin.equity:,.0f}"),
        Tile("Predicted risk", f"{risks.after:.1%}", f"the book wants {risks.wanted:.1%}"),
    ]
