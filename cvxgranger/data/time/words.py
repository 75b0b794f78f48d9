"""The words for times, in the languages that exports commonly use."""

import re
import unicodedata
from functools import lru_cache

# Every word here is folded: in lower case, and without accents.
_FIELDS = {
    "year": "year|yr|yyyy|fy|fiscal year|jahr|annee|ano|anno|jaar|vuosi|rok|yil|год|年|年份",
    "quarter": "quarter|qtr|q|quartal|trimestre|trim|kwartaal|kvartal|kwartal|квартал|季度|四半期",
    "month": "month|mon|mo|mm|monat|mois|mes|mese|maand|manad|maned|kuukausi|miesiac|ay|месяц|月|月份",
    "week": "week|wk|woche|kw|semaine|semana|settimana|vecka|uge|viikko|tydzien|неделя|周|週",
    "yearday": "doy|day of year|dayofyear|yday|julian day",
    "weekday": "weekday|day of week|dayofweek|dow|wochentag",
    "day": "day|dd|dy|tag|jour|dia|giorno|dag|paiva|dzien|den|gun|день|日",
    "hour": "hour|hr|hh(mm|mmss)?|hour ending|stunde|heure|hora|ora|uur|timme|godzina|saat|час|時|时",
    "minute": "minute|min|minuto|minuut|minut|минута|分",
    "second": "second|sec|ss|sekunde|seconde|segundo|секунда|秒",
}
_DATE = "dates?|datum|fecha|dato|tarih|дата|日付|日期|날짜"
_TIME = (
    f"{_DATE}|date ?time|times?|time ?stamps?|time ?step|zeit|uhrzeit|zeitstempel|время|时间|時刻"
)
_COUNTS = "t|ts|step|sample|frame|seconds|secs?|ms"
_MAYBE_TIME = (
    f"{_COUNTS}|period[eo]?|epoch|temps|tiempo|tempo|tijd|tid|czas|days|hours|minutes"
    r"|.*\b(time|date|datetime|timestamp)\b.*"
)
_SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6}

# Two narrower lists, of names that are not folded. The words above are only hints, which the values
# must bear out. These decide alone, so they cannot have "tag", "min" or "q".
_PLAIN = "date|time|datetime|timestamp|period|year|quarter|month|day"
_GERMAN = "datum|zeit|jahr"
TIME_IN_HEADER = re.compile(rf"(\w+[ _]|sas)?({_PLAIN}|{_GERMAN})( ?\(.*\))?", re.IGNORECASE)
TIME_BESIDE_NAMES = (  # in a table that is not wide
    f"(.* )?({_PLAIN}|dates|week|hour|minute)( (s|ms|sec|utc|code|stamp))?|{_COUNTS}|{_GERMAN}"
    "|season|ds|yr|yyyymm(dd)?|monat|quartal|ann[ée]e|mois|a[ñn]o|fecha"
)

YEAR = r"(?:1[5-9]|2[01])\d\d"
_MONTHS = """
january february march april may june july august september october november december
januar februar marz april mai juni juli august september oktober november dezember
janner feber mrz april mei juni juli augustus september oktober november desember
januari februari maart april maj juni juli augusti september oktober november december
januari februari mrt april mei juni juli agustus september oktober november desember
januar februar marts april maj juni juli august september oktober november december
janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre
enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro
gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie
januar februar marcius aprilis majus junius julius augusztus szeptember oktober november december
styczen luty marzec kwiecien maj czerwiec lipiec sierpien wrzesien pazdziernik listopad grudzien
stycznia lutego marca kwietnia maja czerwca lipca sierpnia wrzesnia pazdziernika listopada grudnia
leden unor brezen duben kveten cerven cervenec srpen zari rijen listopad prosinec
ocak subat mart nisan mayis haziran temmuz agustos eylul ekim kasim aralik
январь февраль март апрель маи июнь июль август сентябрь октябрь ноябрь декабрь
января февраля марта апреля мая июня июля августа сентября октября ноября декабря
tammikuuta helmikuuta maaliskuuta huhtikuuta toukokuuta kesakuuta
heinakuuta elokuuta syyskuuta lokakuuta marraskuuta joulukuuta
""".split()  # noqa: SIM905
_WEEKDAYS = """
monday tuesday wednesday thursday friday saturday sunday
montag dienstag mittwoch donnerstag freitag samstag sonntag
lundi mardi mercredi jeudi vendredi samedi dimanche
lunes martes miercoles jueves viernes sabado domingo
""".split()  # noqa: SIM905
_MARKS = {  # the letters beside a number, as in 2001Q1
    "half": "h|s|half|semestre|halbjahr",
    "quarter": "q|t|k|kv|qtr|quarter|quartal|trim|trimestre|кв|квартал|季度|年第",
    "month": "m|month|月|월",
    "week": "w|wk|kw|cw|week|woche|semaine|semana|周|週",
}
ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
FILLERS = {
    "de",
    "del",
    "of",
    "st",
    "nd",
    "rd",
    "th",
    "er",
    "fy",
    "p",
    "r",
    "\u0433",
    "年",
    "日",
    "년",
    "일",
}


def folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.lower().replace("\u0131", "i").replace("ł", "l"))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


@lru_cache(maxsize=4096)
def _plain(name: str) -> tuple[str, float | None]:
    """A name in plain words, less a final unit of time, and that unit in seconds."""
    words = re.findall(r"[^\W_]+", folded(name))
    unit = _SECONDS.get(words[-1]) if words else None
    return " ".join(words[:-1] if unit and len(words) > 1 else words), unit


def called(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, _plain(name)[0]))


def seconds_in_unit(name: str) -> float | None:
    return _plain(name)[1]


@lru_cache(maxsize=4096)
def field_named(name: str) -> str | None:
    """A field of the calendar, "time" for a whole time, or "maybe" for a name with other uses."""
    patterns = _FIELDS | {"time": _TIME, "maybe": _MAYBE_TIME}
    return next((field for field, pattern in patterns.items() if called(name, pattern)), None)


def mentions(name: str, field: str) -> bool:
    """As FiscalQuarter and obs_month do."""
    words = _plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))[0].split()
    return any(field_named(word) == field for word in words)


def names_a_date(name: str) -> bool:
    return called(name, rf"(.* )?({_DATE})")


def month_of(word: str) -> int | None:
    return None if word == "jui" else _place(word, _MONTHS, 12)  # juin, or juillet


def weekday_of(word: str) -> int | None:
    return _place(word, _WEEKDAYS, 7)


def field_marked(word: str) -> str | None:
    return next((field for field, marks in _MARKS.items() if re.fullmatch(marks, word)), None)


def _place(word: str, names: list[str], cycle: int) -> int | None:
    """The number, from 1, of the first name that a word abbreviates."""
    places = (k % cycle + 1 for k, name in enumerate(names) if name.startswith(word))
    return next(places, None) if len(word) >= 3 else None
