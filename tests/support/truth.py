"""Errors against the truth, worked out here and not by the package."""

import numpy as np

QUANTITIES = ("position_m", "clock_offset_s", "speed_mps", "cfo_ppm")
CHI_SQUARE_3_AT_95 = 7.815


def error_of(scenario, fix, key="position_m"):
    truth, time_s = scenario.truth, fix["time_s"]
    heading = np.array(scenario.network.receiver.heading)
    true = {
        "position_m": truth.position_m + heading * truth.speed_mps * time_s,
        "clock_offset_s": time_s / (1 - truth.cfo_ppm * 1e-6) + truth.clock_offset_s - time_s,
        "speed_mps": truth.speed_mps,
        "cfo_ppm": truth.cfo_ppm,
    }
    return np.inf if fix[key] is None else np.subtract(fix[key], true[key])


def misses(scenario, fixes, key="position_m"):
    return np.array([np.linalg.norm(error_of(scenario, fix, key)) for fix in fixes])


def chi_squares(scenario, fixes):
    errors = [error_of(scenario, fix) for fix in fixes]
    return np.array([e @ np.linalg.solve(f["position_cov_m2"], e) for e, f in zip(errors, fixes)])


def sigmas(fixes):
    return np.sqrt([np.trace(fix["position_cov_m2"]) for fix in fixes])


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def error_db(got, wanted):
    return 20 * np.log10(np.linalg.norm(got - wanted) / np.linalg.norm(wanted))


def random_geometry(random, cfo_ppm):
    boresight_deg, heading = random.uniform(0, 360), random.uniform(0, 2 * np.pi)
    azimuth, range_m = np.radians(boresight_deg + random.uniform(-60, 60)), random.uniform(30, 150)
    return {
        "base_station.boresight_deg": boresight_deg,
        "satellite.elevation_deg": random.uniform(25, 155),
        "receiver.heading": [np.cos(heading), np.sin(heading), 0],
        "truth.position_m": [range_m * np.cos(azimuth), range_m * np.sin(azimuth), 1.5],
        "truth.speed_mps": random.uniform(0, 30),
        "truth.cfo_ppm": random.uniform(-cfo_ppm, cfo_ppm),
        "truth.clock_offset_s": random.uniform(-1e-3, 1e-3),
    }
