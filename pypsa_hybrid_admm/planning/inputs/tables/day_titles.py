"""Give each row the date that a sheet writes only once a day."""

from dataclasses import replace

from .cells import Sheet
from .date_cells import date_in_title, parse_time_cell
from .kinds import kind_of


def dated_by_titles(sheet: Sheet) -> Sheet:
    """Put the date of each day's title before the times of day with which its rows begin."""
    times = [parse_time_cell(cells[0]) if cells else None for cells in sheet.rows]
    if times.count(None) >= 2 * len(times) / 3:
        return sheet
    rows, date, dates = list(sheet.rows), None, set()
    for row, (cells, time, below) in enumerate(
        zip(sheet.rows, times, [*times[1:], None], strict=True)
    ):
        if time is None:
            if found := date_in_title(sheet.text(row).replace(", ", " ")):
                date, rows[row] = found, []
        elif date is None or any(kind_of(cell) == "stamp" for cell in cells[1:3]):
            return sheet
        else:
            # A day that is listed backwards opens with the midnight that ends it.
            closes = date not in dates and not time.seconds and below and below.seconds >= 23 * 3600
            rows[row] = [f"{date} {'24:00' if closes else cells[0]}", *cells[1:]]
            dates.add(date)
    return replace(sheet, rows=rows) if len(dates) > 1 else sheet


def with_dates_filled_down(sheet: Sheet) -> Sheet:
    """Repeat a date that stands only beside its day's first time, as in merged cells."""
    rows = list(sheet.rows)
    for row in range(1, len(rows)):
        for index, cell in enumerate(rows[row][:-1][: min(3, len(rows[row - 1]))]):
            above = rows[row - 1][index]
            beside_time = cell == "" and above != "" and parse_time_cell(rows[row][index + 1])
            if beside_time and kind_of(above) == "stamp":
                rows[row] = [*rows[row][:index], above, *rows[row][index + 1 :]]
    return replace(sheet, rows=rows)
