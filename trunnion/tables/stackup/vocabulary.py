"""The words of stack-up sheets, in English, Chinese and German."""

from __future__ import annotations

import re

from trunnion.analysis.tolerance.variables import Distribution


def _by_word(**groups: str) -> dict[str, str]:
    return {word: meaning for meaning, words in groups.items() for word in words.split()}


_TAGS = _by_word(
    name="name label 名称 环名称 bezeichnung benennung",
    about="description desc part item feature component contributor 描述 零件 组成环 beschreibung bauteil teil",
    dimension="dimension dimensions dim 尺寸 mass",
    nominal="nominal nom basic 基本 标称 公称 名义 nennmass nennwert sollmass",
    size="size value length wert 值",
    upper="upper high 上 oberes obere",
    lower="lower low 下 unteres untere",
    plus="+ plus",
    minus="- minus",
    tolerance="tolerances tolerance tol 公差 toleranz",
    deviation="deviations deviation dev",
    signed="偏差 abmasse abmass",
    symmetric="± +/- +- -/+ plus/minus plusminus symmetric",
    limit="limits limit 极限 grenz",
    min="minimum min 最小 mindestmass",
    max="maximum max 最大 höchstmass",
    direction="direction dir sign polarity 类型 方向 增减性 richtung vorzeichen",
    sensitivity="sensitivity sens coefficient coeff coef multiplier 传递系数 系数 灵敏度 koeffizient",
    unit="units unit uom 单位 einheit",
    distribution="distribution dist 分布类型 分布 verteilung",
    cpk="cpk",
    cp="cp",
)
_TAG = re.compile("|".join(map(re.escape, sorted(_TAGS, key=len, reverse=True))))


def tags(label: str) -> frozenset[str] | None:
    """What the words of a heading mean, or None if any is unknown."""
    text = re.sub(r"(?<=\w)-(?=\w)", "", label.casefold())
    text = re.sub(r"[\s_.:*#()\[\]]", "", text)
    return None if _TAG.sub("", text).strip("/,") else frozenset(_TAGS[word] for word in _TAG.findall(text))


def role(found: frozenset[str]) -> str | None:
    """What a column with these words in its heading holds."""
    for own in ("direction", "sensitivity", "unit", "distribution", "cpk", "cp"):
        if own in found:
            return own
    above, below = found & {"upper", "plus", "max"}, found & {"lower", "minus", "min"}
    deviation = found & {"tolerance", "deviation", "signed"}
    if found >= {"plus", "minus"}:
        return "tolerance"
    if above and below:
        return None
    if (above or below) and found & {"limit", "min", "max"} and not deviation:
        return "max" if above else "min"
    if above or below:
        return "upper" if above else "lower"
    if "nominal" not in found and (deviation or "symmetric" in found):
        return "tolerance"
    return next((own for own in ("name", "nominal", "size", "about", "dimension") if own in found), None)


_DIRECTIONS = _by_word(
    plus="+ 1 +1 增环 增 正 plus pos positive positiv add +ve",
    minus="- -1 (1) 减环 減環 减 负 minus neg negative negativ subtract sub -ve",
)


def direction(text: str) -> int | None:
    word = re.sub(r"(?<=1)[.,]0+(?![0-9])|\s", "", text.casefold())
    return {"plus": 1, "minus": -1}.get(_DIRECTIONS.get(word, ""))


DISTRIBUTIONS: dict[str, Distribution] = {
    **dict.fromkeys(["normal", "gaussian", "gauss", "正态", "normalverteilung"], "normal"),
    **dict.fromkeys(["uniform", "rectangular", "均匀", "gleichverteilung", "rechteck"], "uniform"),
    **dict.fromkeys(["triangular", "triangle", "三角", "dreieck", "dreiecksverteilung"], "triangular"),
    **dict.fromkeys(["truncated", "truncated normal"], "truncated"),
}

GEOMETRIC_SYMBOLS = "⌖⊕⨁⏥▱⏤⌭⌒⌓⟂⊥∥⫽◎⌯⌰"
CHARACTERISTIC = re.compile(
    r"true position|position(?:al)? tol(?:erance)?|flatness|straightness|circularity|roundness|cylindricity"
    r"|perpendicularity|squareness|parallelism|angularity|concentricity|coaxiality|(?:total |circular )?run-?out"
    r"|(?:surface|line) profile|profile of a (?:surface|line)|profile tol(?:erance)?|gd ?& ?t"
    r"|geometric(?: tol(?:erance)?)?|ebenheit|geradheit|rundheit|zylinderform|rechtwinkligkeit|parallelität"
    r"|koaxialität|konzentrizität|rundlauf|planlauf|gesamtlauf|(?:positions|form|lage)toleranz"
    r"|(?:位置|平面|直线|圆柱?|垂直|平行|倾斜|同[轴心]|对称|[线面]?轮廓)度"
    rf"|[圆全]?跳动|[{GEOMETRIC_SYMBOLS}]",
    re.IGNORECASE,
)
"""The geometric characteristics of ASME Y14.5 and ISO 1101."""
CHARACTERISTIC_OR_NAME = re.compile(
    rf"{CHARACTERISTIC.pattern}|\b(?:position(?:al)?|profile|symmetry|symmetrie|(?-i:TP|POS))\b", re.IGNORECASE
)
"""This adds the words that may as well name a plain dimension, as in `hole position`."""

BONUS, DATUM_SHIFT, ASSEMBLY_SHIFT = "bonus tolerance", "datum shift", "assembly shift"
_ALLOWANCES = {
    BONUS: r"bonus|virtual cond|(?:inner|outer) boundary|补偿公差|公差补偿|奖励",
    DATUM_SHIFT: r"datum (?:feature )?(?:(?-i:[A-Z]) )?(?:feature )?shift|基准 ?[A-Z]? ?(?:偏移|浮动)|bezugsspiel",
    ASSEMBLY_SHIFT: r"assembly shift|\bfloat\b|装配(?:偏移|浮动)|montagespiel|lochspiel",
}
_DENIED = re.compile(r"\b(?:no|not|without|w/o|excl\w*|ignor\w*|neglect\w*|ohne|kein\w*)\b|不|未", re.IGNORECASE)


def allowances(text: str) -> list[str]:
    """The effects of a modifier or a clearance that a row's name says it counts."""
    found = [kind for kind, words in _ALLOWANCES.items() if re.search(words, text, re.IGNORECASE)]
    return [] if _DENIED.search(text) else found


_CHARACTERISTICS = {
    "position": r"(?:true )?position(?:al|s)?|(?-i:TP|POS)\.?|位置度|[⌖⊕⨁]",
    "concentricity": r"concentricity|coaxiality|koaxialität|konzentrizität|同[轴心]度|◎",
    "symmetry": r"symmetry|symmetrie|对称度|⌯",
    "runout": r"(?:(?:total|circular|radial|axial) )?run-?out|(?:gesamt)?(?:rund|plan)lauf|gesamtlauf"
    r"|(?:径向|轴向|端面)?[圆全]?跳动|[⌰↗]",
    "perpendicularity": r"perpendicularity|squareness|rechtwinkligkeit|垂直度|[⟂⊥]",
    "parallelism": r"parallelism|parallelität|平行度|[∥⫽]|//",
    "angularity": r"angularity|neigung|倾斜度|∠",
    "profile": r"(?:surface |line )?profile(?: of a (?:surface|line))?|(?:flächen|linien)(?:profil|form)|profilform"
    r"|[线面]?轮廓度|[⌒⌓]",
    "flatness": r"flatness|ebenheit|平面度|[⏥▱]",
    "straightness": r"straightness|geradheit|直线度|⏤",
    "circularity": r"circularity|roundness|rundheit|圆度|○",
    "cylindricity": r"cylindricity|zylinderform|圆柱度|⌭",
}
_SPELLED = {
    name: re.compile(rf"(?:{words})(?: ?(?:s?toleranz|tol(?:erance|\.)?|公差))?(?:(?<![a-z])|(?![a-z]))", re.IGNORECASE)
    for name, words in _CHARACTERISTICS.items()
}


def leading_characteristic(text: str) -> tuple[str, str]:
    """Split off the characteristic with which a text begins, by its symbol, its name or both. It may be empty."""
    rest = text.lstrip("|│[ ")
    for name, words in _SPELLED.items():
        if words.match(rest):
            while found := words.match(rest):
                rest = rest[found.end() :].lstrip("|│[]:= ")
            return name, rest
    return "", text


def named_characteristic(text: str) -> tuple[str, str]:
    """Find a characteristic anywhere in a row's name, and the text after it."""
    found = CHARACTERISTIC_OR_NAME.search(text)
    name, rest = leading_characteristic(text[found.start() :]) if found else ("", "")
    return name, rest if name else ""


SPREAD = re.compile(
    r"\b(tol|dev|upper|lower|cpk?\b|sigma|std|variance|[ml]mc\b)|±|σ|[公偏]差|标准差|abma", re.IGNORECASE
)
COUNT = re.compile(
    r"\b(dir|sign\b|sens|coef|factor|faktor|multipl|ratio\b|lever|weighting|units?\b|distrib|qty|quantity|count\b|pcs"
    r"|anzahl|stück|menge|include|active|enabled|use\b)|方向|系数|数量|单位",
    re.IGNORECASE,
)
ALLOWANCE = re.compile(
    r"\b(bonus|shift|drift|float|offset|allowance|thermal|temp(erature)?\b|expansion|cte\b|growth|wear\b|deflection)"
    r"|补偿|膨胀|磨损",
    re.IGNORECASE,
)
"""`SPREAD`, `COUNT` and `ALLOWANCE` match the headings of columns that must not be passed over in silence."""
HELPER_WORDS = re.compile(
    r"\b(?:equal(?:ly)?|bilateral|bi|sym|total|half|width|band|range|mean|mid|middle|cent(?:er|re)e?d|adj(?:usted)?"
    r"|signed|weighted|eff(?:ective)?|calc(?:ulated)?|converted|equiv(?:alent)?|std?|standard|stdev|sigma|variance"
    r"|level|process|part|wc|worst|case|rss|[ml]mc|[1-6]|x|sens(?:itivity)?(?=\s*[x×*]))\b|[×*σ]|标准差",
    re.IGNORECASE,
)
"""What a template adds to a heading, for a column that it works out from the others."""
DERIVED = re.compile(r"contrib|share|squared?|[²%]|\^2|note|comment|source|贡献", re.IGNORECASE)
"""This matches the heading of a column that is worked out from the others, or that comments on them."""

_SUMS = (
    r"(?:sub|grand )?totals?|totale|sum|results?|resultant|rss|worst.case|wc|summe|zwischensumme|gesamt|gesamtsumme"
    r"|ergebnis|schlie(?:ss|ß)ma(?:ss|ß)|σ|∑"
)
_CHINESE_SUMS = "合计|总计|小计|总和|封闭环|结果"
_GAPS = r"gap|clearance|play|spiel|间隙"
_FILLERS = r"stack|stack.?up|nominal|mean|min|max|minimum|maximum|tol|tolerance|of|the|assembly|mm|in"
SUM_WORD = re.compile(rf"\b(?:{_SUMS})\b|{_CHINESE_SUMS}|gesamt|总", re.IGNORECASE)
GAP_WORD = re.compile(rf"\b(?:{_GAPS}|overall)\b|间隙", re.IGNORECASE)
_ONLY = re.compile(rf"\b(?:{_SUMS}|{_GAPS}|{_FILLERS})\b|{_CHINESE_SUMS}|[\W_]", re.IGNORECASE)
REQUIREMENT = re.compile(
    r"(require(ment|d)|target|spec(ification)?|limits?|goal)( gap| clearance)?:?|目标|要求", re.IGNORECASE
)
NOTE = re.compile(
    r"#(?!\d)|//|\*|(notes?|remarks?|comments?|source|checked|approved|prepared|drawn|author|date|rev|revision|page"
    r"|generated|exported|units?|hinweis|anmerkung|datum)\b|注|备注|说明|单位",
    re.IGNORECASE,
)


def only_sum_words(label: str) -> bool:
    """Whether a label has only the words of a total, as `Worst-case gap` has and `Total length` has not."""
    return not _ONLY.sub("", label)


_STATISTICS = (
    r"rss|worst.?case|wc|statistical|monte.carlo|[1-6]? ?(?:sigma|σ)|std\.? ?dev(?:iation)?|stdev|standard deviation"
    r"|variance|[cp]pk?|yield|d?ppm|dpmo|rejects?|z.?score|[ul]sl|spec(?:ification)? limits?|standardabweichung"
)
_CHINESE_STATISTICS = "极值法?|概率法|统计法?|均方根|标准差|合格率"
_OF_RESULT = (
    r"mean|average|nominal|min(?:imum)?|max(?:imum)?|target|require(?:ment|d)|spec(?:ification)?|limits?|margin|tol"
    r"|tolerances?|variation|upper|lower|summary|analysis|status|mittelwert"
)
_STATISTIC = re.compile(rf"(?<![a-z])(?:{_STATISTICS})(?![a-z])|{_CHINESE_STATISTICS}", re.IGNORECASE)
_RESULT = re.compile(rf"\b(?:{_OF_RESULT})\b|最[大小]值?|平均值?|[上下]偏差|公差", re.IGNORECASE)


def is_statistic(label: str) -> bool:
    """Whether a label is one that no dimension has, such as `Worst-case min` or `RSS tolerance`."""
    return bool(_STATISTIC.search(label)) and is_result(label)


def is_result(label: str) -> bool:
    """Whether a label names a statistic or another result, such as `Nominal gap` or `Upper limit`."""
    rest = re.sub(r"(?i)\b(?:predicted|estimated|value|rate|level|adjusted|[1-6])\b", "", _STATISTIC.sub(" ", label))
    return bool(re.search(r"[^\W\d]", label)) and only_sum_words(_RESULT.sub(" ", rest))
