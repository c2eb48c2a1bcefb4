"""The words by which laboratories label a mean, a total or a scatter."""

import re
import unicodedata
from functools import lru_cache

from alphacut.common.units import without_unit


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("x̄", "mean").replace("X̄", "mean"))
    return "".join(c for c in letters if not unicodedata.combining(c)).casefold()


def _words(text: str) -> frozenset[str]:
    return frozenset(_folded(text).split())


# These also count within a word, as in Standardabweichung and 平均值.
_STEMS = _words("""
    average deviation variance variation characteristic stdev stddev
    mittelwert durchschnitt abweichung charakteristisch moyenne écart caractéristique
    promedio desviación desvio deviazione característic caratteristic gemiddeld afwijking
    medelvärde avvikelse gjennomsnitt gennemsnit middelv standardavvik afvigelse keskiarvo hajonta
    średni odchyleni průměr priemer odchylka átlag szórás ortalama sapma prosjek prosek povpreč
    vidurkis vidēj keskmine abatere rerata purata
    средн середн отклонени відхилен вариаци итого всего απόκλιση
    平均 均值 标准差 標準差 偏差 合计 合計 总计 总和 变异系数 変動係数 代表值 最大 最小
    평균 편차 합계 متوسط معدل میانگین انحراف ממוצע औसत เฉลี่ย
""")
_STATISTICS = _words("""
    mean avg median mediana médiane std mittel moyen moy rata μέσος μέση μέσο srednja
""")
# These may as well be part of a specimen's name, or of a remark.
_OTHERS = _words("""
    total totals subtotal totale totaal sum summe summa somme somma suma soma gesamt toplam razem
    min max minimum maximum minimo massimo maximo lowest highest range count ave av sd cv cov mw
    media medio medie medel snitt scarto bình fcm fck fym fyk required specified
    мин макс минимум максимум сумма ø ∅ μ σ
""")
_FILLERS = _words("""
    value values of the all grand overall standard dev strength result results test tests sample
    coefficient wert valeur valor valore type trung όρος τιμή значение
""")


@lru_cache(maxsize=1024)
def has_summary_word(label: str, *, plainly: bool = False) -> bool:
    """`plainly` leaves out words that have other uses, such as `max`."""
    text = _folded(label)
    words = set(re.findall(r"[^\W\d_]+|∅", text))
    if words & _STATISTICS or any(stem in text for stem in _STEMS):
        return True
    return not plainly and bool(words & _OTHERS)


def is_summary_label(label: str) -> bool:
    """Whether it has such a word and no other, as in `Max. value (MPa)`."""
    words = re.findall(r"[^\W_]+|∅", _folded(without_unit(label.rstrip(" :="))))
    words = [word for word in words if word not in _FILLERS]
    return bool(words) and all(map(has_summary_word, words))
