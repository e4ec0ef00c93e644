"""Other words for fields and their values. Each is in lower case, with _ for a space or a hyphen."""

from noisemap.inputs.schema import AREA_TYPES


def inverted(**spellings: str) -> dict[str, str]:
    """Return the keyword under which each word is listed."""
    return {word: value for value, words in spellings.items() for word in words.split()}


VALUES = {
    "structure": inverted(
        at_grade="平地 地平 平面 平坦 平坦地 地上 ground surface level",
        embankment="盛土 盛り土 築堤 fill",
        cutting="切土 切り土 切取 切り取り 切通し 掘割 堀割 cut",
        viaduct="高架 高架橋 コンクリート橋 elevated",
        steel_bridge="鉄橋 鋼橋 鉄桁橋",
        tunnel="トンネル 隧道 地下 underground",
    ),
    "track": inverted(welded="ロングレール", jointed="定尺 定尺レール", slab="スラブ スラブ軌道", embedded="併用軌道"),
    "status": inverted(
        new="新線 新設", upgraded="大規模改良 大規模改良線", existing="既設 既設線 既存", exempt="対象外"
    ),
    "flow": inverted(steady="定常 定常走行", non_steady="非定常 非定常走行 nonsteady"),
    "surface": inverted(dense="密粒 密粒舗装 密粒度舗装", porous="排水性 排水性舗装"),
    "area_type": inverted(
        **{name: f"{name}類型 {name}地域 類型{name} {name}区域 type_{name}".lower() for name in AREA_TYPES}
    ),
    "base": inverted(ground="地面 地盤", deck="高架 床版"),
}

FLAGS = {
    **dict.fromkeys(["true", "yes", "1", "t", "y", "wahr", "vrai", "はい", "有", "有り", "あり", "○", "〇"], 1.0),
    **dict.fromkeys(["false", "no", "0", "f", "n", "falsch", "faux", "いいえ", "無", "無し", "なし", "×"], 0.0),
}

# A column of such a name may hold the field, or something else: it gets a warning, and is not read.
LIKELY_FIELDS = inverted(
    speed_kmh="速度 走行速度 列車速度 speed maxspeed speed_mph",
    height_m="高さ 建物高さ 計測高さ height hgt measuredheight",
    structure="構造 構造種別",
    floors="階数 地上階数 storeys stories levels",
    use="用途 usage",
    cars="両数 編成両数",
    lanes="車線数",
    width_m="幅員",
)
