"""Months' names in the languages of Europe, and the words that stand around them in a date."""

import re
import unicodedata
from functools import cache

from core.common.spelling import WESTERN_DIGITS

ENGLISH = "january february march april may june july august september october november december"
# Without accents, and in the case that a date takes. Croatian is left out: its names mean other months in Czech.
_OTHERS = (
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janner feber maerz/mrz april mai juni juli august september oktober november dezember",
    "enero febrero marzo abril mayo junio julio agosto septiembre/setiembre octubre noviembre diciembre",
    "gener febrer marc abril maig juny juliol agost setembre octubre novembre desembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart/mrt april mei juni juli augustus september oktober november december",
    "januar februar marts april maj juni juli augusti september oktober november desember",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia wrzesnia pazdziernika listopada grudnia",
    "styczen luty marzec kwiecien maj czerwiec lipiec sierpien wrzesien pazdziernik listopad grudzien",
    "ledna unora brezna dubna kvetna cervna/cvn cervence/cvc srpna zari rijna listopadu prosince",
    "leden unor brezen duben kveten cerven cervenec srpen zari rijen listopad prosinec",
    "январь февраль март апрель маи июнь июль август сентябрь октябрь ноябрь декабрь",
    "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie",
    "januar februar marcius aprilis majus junius julius augusztus szeptember oktober november december",
    "tammikuuta helmikuuta maaliskuuta huhtikuuta toukokuuta kesakuuta heinakuuta elokuuta syyskuuta lokakuuta "
    "marraskuuta joulukuuta",
    "января февраля марта апреля мая/маи июня июля августа сентября октября ноября декабря",
    "ιανουαριου φεβρουαριου μαρτιου απριλιου μαιου ιουνιου ιουλιου αυγουστου σεπτεμβριου οκτωβριου νοεμβριου "
    "δεκεμβριου",
)
_WORD = re.compile(r"[^\W\d_]{3,}\.?")
_AROUND = re.compile(r"(?<=\d)(er|[oa°])\b\.?|\b(de|del|of|le|den|r|г)\b\.?|\bd'|^[^\d,]+, |日$")


@cache
def _months() -> dict[str, str]:
    """Each name, and each beginning of one that fits no other month."""
    found: dict[str, set[str]] = {}
    for names in (ENGLISH, *_OTHERS):
        for english, spellings in zip(ENGLISH.split(), names.split(), strict=True):
            for name in spellings.split("/"):
                for size in range(3, len(name) + 1):
                    found.setdefault(name[:size], set()).add(english[:3])
    return {start: min(months) for start, months in found.items() if len(months) == 1} | {"mar": "mar", "cerven": "jun"}


def in_english(text: str) -> str:
    """'1er févr. 2020' as '1 feb 2020'. The text is in lower case."""
    letters = unicodedata.normalize("NFKD", text.translate(WESTERN_DIGITS).replace("’", "'"))
    text = _AROUND.sub(" ", "".join(each for each in letters if not unicodedata.combining(each)))
    words = list(_WORD.finditer(text))
    if len(words) > 1 and not words[0].start():
        text = text[words[0].end() :]  # the day of the week
    text = _WORD.sub(lambda word: _months().get(word[0].rstrip("."), word[0]), text)
    return " ".join(re.sub(r"[年月]|\.(?= |$)", " ", text).split())
