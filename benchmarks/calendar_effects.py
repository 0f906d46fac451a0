"""What `calendar: auto` costs in accuracy and time: python -m benchmarks.calendar_effects

The competitions' series come without their dates, and are all made to end in December 2020. So
Easter falls wrongly, and this shows the harm of looking for effects more than the gain.
"""

import time

import autofc
from benchmarks.accuracy import mase, ours
from benchmarks.competitions import COMPETITIONS, FREQUENCIES, cases, long_frame

TURNS = ("none", "auto", "auto", "none")  # in this order, so that a drifting speed cancels out


def main() -> None:
    print("| Set | MASE without | MASE with | Series with an effect | Time, with over without |")
    print("|---" * 5 + "|")
    for frequency in ("monthly", "quarterly"):
        for competition in COMPETITIONS:
            found, season = cases(competition, frequency), FREQUENCIES[frequency][1]
            result = autofc.forecast(long_frame(found, frequency))  # This also loads the kernels.
            count = sum("with the calendar" in series.remarks for series in result)
            seconds, errors = dict.fromkeys(TURNS, 0.0), {}
            for calendar in TURNS:
                start = time.perf_counter()
                forecasts = ours(found, frequency, calendar=calendar)
                seconds[calendar] += time.perf_counter() - start
                errors[calendar] = mase(forecasts, found, season)
            print(
                f"| {competition} {frequency} | {errors['none']:.3f} | {errors['auto']:.3f} | "
                f"{count} of {len(found)} | {seconds['auto'] / seconds['none']:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
