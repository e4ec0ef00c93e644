"""The columns of survey sheets: their units, possible values and other spellings."""

import math
from dataclasses import dataclass

import numpy as np

from noisemap.acoustics.percentiles import PERCENTS
from noisemap.arrays import BoolArray, FloatArray
from noisemap.messages.findings import InputError
from noisemap.messages.text import Message


@dataclass(frozen=True)
class Column:
    """`aliases` are separated by spaces. `above` excludes `low` itself."""

    aliases: str = ""
    unit: str | None = None
    low: float = -math.inf
    high: float = math.inf
    above: bool = False

    def impossible(self, values: FloatArray) -> BoolArray:
        return np.asarray((values <= self.low if self.above else values < self.low) | (values > self.high))

    @property
    def range(self) -> str:
        start = Message("sheet.above", low=self.low) if self.above else Message("sheet.from", low=self.low)
        return Message("sheet.range", start=start, high=self.high, unit=f" {self.unit}" if self.unit else "")


def _level(aliases: str = "") -> Column:
    return Column(aliases, "dB", 0, 150, above=True)  # meters and clerks write 0 for "no reading"


def _count(aliases: str = "", high: float = 5000) -> Column:
    return Column(aliases, None, 0, high)


def _percentile(percent: int) -> Column:
    spellings = [f"{name}{number}" for name in ("l", "la", "laf", "las") for number in {percent, f"{percent:02}"}]
    japanese = {5: "上端値", 50: "中央値", 95: "下端値"}.get(percent, "")
    return _level(" ".join([*spellings, *(f"{name}_db" for name in spellings), japanese]))


COLUMNS: dict[str, Column] = {
    "site": Column("測定場所"),
    "point": Column("測定点 測点 地点"),
    "name": Column("case design"),
    "track": Column("線別 軌道"),
    "train": Column("train_type 車種 列車種別"),
    "model": Column(),
    "used": Column(),
    "method": Column(),
    "rows": _count(high=1e6),
    "date": Column("日付 年月日 測定日"),
    "time": Column("datetime timestamp start_time 時刻 日時 測定時刻 開始時刻"),
    "time_s": Column("elapsed_s elapsed 経過時間", "s", 0, 1e8),
    "level_db": _level("level laeq laeq_db leq leq_db laf las la lp lpa spl db dba 騒音レベル"),
    "peak_db": _level("peak lamax lamax_db lasmax lasmax_db lmax 最大値 ピーク値 ピークレベル"),
    "upper_half_peak_db": _level("lmp 上位半数平均値"),
    "lae_db": _level("lae sel 単発騒音暴露レベル"),
    "power_db": Column("pwl lw lwa", "dB", 0, 170, above=True),
    "distance_m": Column("distance 距離", "m", 0, 5000, above=True),
    "speed_kmh": Column("speed 速度 列車速度", "km/h", 1, 650),
    "cars": Column("両数 車両数 編成両数", None, 1, 300),
    "car_length_m": Column("car_length 車両長", "m", 1, 100),
    "length_m": Column("length train_length_m 列車長", "m", 1, 5000),
    "passing_s": Column("通過時間", "s", 0, 900, above=True),
    "duration_s": Column("継続時間", "s", 0, 3600, above=True),
    "trains_day": _count("昼間本数"),
    "trains_night": _count("夜間本数"),
    "trains_hourly": _count(high=300),
    "flights_day": _count(),
    "flights_evening": _count(),
    "flights_night": _count(),
    **{f"l{percent}": _percentile(percent) for percent in PERCENTS},
    "sigma_db": Column("sigma", "dB", 0, 15),
    "road_leq_db": _level(),
    "vehicles_hourly": Column("交通量", None, 0, 50_000, above=True),
    "heavy_pct": Column("大型車混入率", "%", 0, 100, above=True),
    "lanes": Column("車線数", None, 1, 20),
    "road_distance_m": Column("", "m", 0, 5000, above=True),
    "rail_pad_t_per_cm": Column("", "t/cm", 1, 10_000),
    "under_sleeper_t_per_cm": Column("", "t/cm", 1, 10_000),
    "ballast_t_per_cm": Column("", "t/cm", 1, 10_000),
    "sleeper_kg": Column("", "kg", 5, 10_000),
    "ballast_kg": Column("", "kg", 5, 10_000),
    "unsprung_kg": Column("", "kg", 5, 10_000),
    "sleeper_spacing_m": Column("", "m", 0.1, 3),
    "rail_kg_per_m": Column("", None, 5, 200),
    "rail_stiffness_mn_m2": Column("", None, 0.1, 50),
    "overhang_m": Column("", "m", 0, 1.5),
    "joint_pad_t_per_cm": Column("", "t/cm", 1, 10_000),
    "joint_sleeper_kg": Column("", "kg", 5, 10_000),
    "under_joint_sleeper_t_per_cm": Column("", "t/cm", 1, 10_000),
    "first_spacing_m": Column("", "m", 0.1, 3),
    "second_spacing_m": Column("", "m", 0.1, 3),
    "loss_factor": Column("", None, 0, 1),
    "interval_s": Column("", "s", 0.001, 3600),
    "x": Column("easting", "m"),
    "y": Column("northing", "m"),
    "lon": Column("longitude 経度", None, -180, 180),
    "lat": Column("latitude 緯度", None, -90, 90),
    "height_m": Column("height 高さ", "m", 0, 500, above=True),
    "leq24h_db": _level("leq24h"),
    "ldn_db": _level("ldn"),
    "leq_day_db": _level("leq_day"),
    "leq_night_db": _level("leq_night"),
}


def check_option(flag: str, value: float | None, column: str) -> None:
    """Refuse an option's value where the like column would refuse it."""
    if value is not None and (math.isnan(value) or COLUMNS[column].impossible(np.array(value))):
        raise InputError(Message("sheet.impossible_option", flag=flag, value=value, range=COLUMNS[column].range))
