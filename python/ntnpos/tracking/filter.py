"""One estimator's track: it starts, is carried from frame to frame, and starts again if lost."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..model import observables as o
from ..positioning.batch import COORDINATES, Batch
from ..positioning.heard import Heard
from ..positioning.least_squares import Fit
from ..positioning.search import RIVAL_CHI_SQUARE
from ..positioning.sides import array_fronts
from ..scenarios.tables import Network
from .dynamics import Belief, Dynamics
from .screening import LONGEST_BEND_M, screened
from .starting import first_fit, has_an_early_link

LONGEST_COAST_S = 20.0  # By then a car's position is uncertain by some 200 m.
_MAIN = [o.PSEUDORANGE, o.RATE, o.AZIMUTH, o.ELEVATION]
_FEWEST_REGAINED = 3  # Of those. A lone satellite's two fit any clock, and so show no event.
# Snapshots must outvote the track for this long, and are solved so many times meanwhile.
_PATIENCE_S, _PATIENCE_IF_SUSPECT_S, _OPINIONS = 2.0, 0.15, 4
_VAGUE_M = 1.0  # A reflection is seldom less far off than a few times this sigma.
_LINEAR_SHARE = 0.3  # Of a station's distance. With a larger sigma, a track wanders along the ray.
_ECHOES_LINGER_S = 3.0
_UNSUPPORTED_S = 1.0  # With no link that agrees for this long, any snapshot is better.


class Rows(NamedTuple):
    frame: Batch
    has_echoes: bool


@dataclass(frozen=True)
class Step:
    """One frame of a track."""

    heard: Heard
    belief: Belief
    noise: np.ndarray | None  # The root of what its prediction added; None at a start.
    left_out: np.ndarray  # (links,): heard, but not used at all.
    used: np.ndarray  # (links, observables)
    constraints: int
    has_rival: bool  # Another track fits as well, since no frame has had a measurement to spare.
    is_among_echoes: bool  # Lately enough for their pull to be in the track.


def _links(used: np.ndarray) -> int:
    return int(used[0, 0].any(1).sum())


def _has_checks(rows: Rows, is_used: np.ndarray, left_out: np.ndarray) -> bool:
    """Two links, with the ground's echo to spare, tell an array's sides apart but little else."""
    is_blurred = rows.has_echoes & ~(rows.frame.sigmas[0, 0, :, o.PSEUDORANGE] < LONGEST_BEND_M)
    return (is_used & ~is_blurred).sum() > 2 or not (left_out | (is_used & is_blurred)).any()


def _is_too_vague(frame: Batch, first: Fit) -> bool:
    """Whether the network's errors, which more frames do not shrink, hide a station's distance."""
    sent = frame.transmitters
    ranges_m = np.linalg.norm(sent.position_m[0, : sent.stations] - first.state[0, :3], axis=1)
    widest_m = _LINEAR_SHARE * ranges_m.min(initial=np.inf)
    return frame.layout.has_uncertain_delays and bool(first.sigma_m[0] > widest_m)


class Filter:
    def __init__(self, network: Network, dynamics: Dynamics) -> None:
        self._dynamics, self._period_s = dynamics, network.waveform.frame_period_s
        self._fronts = array_fronts(network)
        self.last: Step | None = None
        self._supported_s = self._asked_s = self._echo_s = -np.inf
        self._outvoted_since_s = np.inf

    def step(self, heard: Heard, rows: Rows | None) -> Step | None:
        """Takes the next frame, with its rows if it has any. None while there is no track."""
        now_s, last = heard.frame * self._period_s, self.last
        if last and (
            heard.frame != last.heard.frame + 1 or now_s - self._supported_s > LONGEST_COAST_S
        ):
            last = None
        if rows is None:
            self.last = last and self._coasted(heard, last)
            return self.last

        frame, noise = rows.frame, None
        self._echo_s = now_s if rows.has_echoes else self._echo_s
        if last is None:
            result = first_fit(frame, heard.estimator)
            if result is not None and _is_too_vague(frame, result):
                result = None
        else:
            result, noise = self._updated(last, rows)
            if (better := self._second_opinion(last, heard, frame, result)) is not None:
                result, noise, last = better, None, None
        if result is None or not result.solved[0]:
            self.last = None
            return None

        used, constraints = result.used[0, 0], int(frame.without(~result.used).constraints[0])
        self._supported_s = now_s if used.any() else self._supported_s
        left_out = frame.used[0, 0].any(1) & ~used.any(1)
        belief, has_rival = Belief(result.state[0], result.root[0]), bool(result.has_rival[0])
        if last and noise is not None:
            if constraints <= COORDINATES or not _has_checks(rows, used.any(1), left_out):
                has_rival = self._has_rival(last, noise, frame, result)
            if constraints <= COORDINATES and not result.used[0, 1:].any():
                belief = self._with_the_networks_errors_of(last, noise, belief)
        has_echoes = now_s - self._echo_s < _ECHOES_LINGER_S
        self.last = Step(heard, belief, noise, left_out, used, constraints, has_rival, has_echoes)
        return self.last

    def _with_the_networks_errors_of(self, last: Step, noise: np.ndarray, now: Belief) -> Belief:
        """With nothing to spare, only the motion's model would tell those errors.

        It favours a smaller track, and would draw the receiver along a ray toward its station.
        """
        if not (parameters := self._dynamics.parameters):
            return now
        return now.without_learning(parameters, self._dynamics.predicted(last.belief, noise))

    def _has_rival(self, last: Step, noise: np.ndarray, frame: Batch, now: Fit) -> bool:
        # A reflection that was left out fits too, once the track has become vague enough.
        is_vague = np.linalg.norm(last.belief.root[:2]) > _VAGUE_M
        return (
            last.has_rival
            or (is_vague and bool((now.used[0, 0].any(1) & last.left_out).any()))
            or self._may_be_mirrored(last.belief, noise, frame, now)
        )

    def _coasted(self, heard: Heard, last: Step) -> Step:
        noise, nothing = self._dynamics.noise, np.zeros_like(last.used)
        belief = self._dynamics.predicted(last.belief, noise)
        return replace(
            last,
            heard=heard,
            belief=belief,
            noise=noise,
            left_out=nothing[:, 0],
            used=nothing,
            constraints=0,
        )

    def _updated(self, last: Step, rows: Rows) -> tuple[Fit, np.ndarray]:
        """Where several links are left out at once, a rarer event may explain them."""
        dynamics, frame, noise = self._dynamics, rows.frame, self._dynamics.noise

        def under(noise: np.ndarray) -> Fit:
            predicted = dynamics.predicted(last.belief, noise)
            return screened(frame, predicted, rows.has_echoes, last.used[:, o.PSEUDORANGE])

        best = under(noise)
        events = [dynamics.manoeuvre, dynamics.clock_step]
        # With no echo in sight, a model that is wrong is likelier than a ray that bends.
        if not rows.has_echoes and _links(frame.used) > 1:
            events.append(dynamics.upset)
        for event in events:
            kept = frame.without(~best.used)
            is_lost = (last.used & frame.used[0, 0] & ~best.used[0, 0])[:, _MAIN].any()
            if not is_lost and (
                _links(best.used) == _links(frame.used) or kept.constraints[0] >= COORDINATES
            ):
                break
            wider = np.hstack([dynamics.noise, event])
            other = under(wider)
            had, has = best.used[..., _MAIN], other.used[..., _MAIN]
            if event is dynamics.upset:
                is_shown = (has == frame.used[..., _MAIN]).all()
            else:
                is_shown = (has & ~had).sum() >= _FEWEST_REGAINED and not (had & ~has).any()
            if is_shown:
                best, noise = other, wider
        return best, noise

    def _may_be_mirrored(self, last: Belief, noise: np.ndarray, frame: Batch, now: Fit) -> bool:
        """Whether the prediction also allows the new state's mirror image in an array's plane."""
        for link in np.flatnonzero(now.used[0, 0, :, o.AZIMUTH]):
            # The distance from the plane, and its rate.
            across = np.kron(np.eye(2), self._fronts[link])
            plane = [self._fronts[link] @ frame.transmitters.position_m[0, link], 0]
            moved = across @ self._dynamics.transition[:6]
            root = np.hstack([moved @ last.root, across @ noise[:6]])
            expected = self._dynamics.predicted_mean(last.mean)
            miss = across @ (expected + now.state[0])[:6] - 2 * np.array(plane)
            if miss @ np.linalg.solve(root @ root.T, miss) < RIVAL_CHI_SQUARE:
                return True
        return False

    def _second_opinion(self, last: Step, heard: Heard, frame: Batch, tracked: Fit) -> Fit | None:
        """A snapshot to start again from, if the track has lost its way."""
        now_s = heard.frame * self._period_s
        if _links(tracked.used) == _links(frame.used):
            self._outvoted_since_s = np.inf
            return None
        # Reflections can agree with each other on a wrong place, but none comes too early.
        is_suspect = not tracked.used[0, 0].any() or has_an_early_link(frame, tracked)
        is_suspect = is_suspect or last.has_rival
        patience_s = _PATIENCE_IF_SUSPECT_S if is_suspect else _PATIENCE_S
        if 0 <= now_s - self._asked_s < patience_s / _OPINIONS:
            return None
        self._asked_s, snapshot = now_s, first_fit(frame, heard.estimator)
        if snapshot is not None and now_s - self._supported_s > _UNSUPPORTED_S:
            return snapshot
        is_outvoted = (
            snapshot is not None
            and (
                _links(snapshot.used) > _links(tracked.used)
                or (last.has_rival and snapshot.used.sum() > tracked.used.sum())
            )
            and snapshot.is_far_from(tracked)[0]
            and (is_suspect or frame.without(~snapshot.used).constraints[0] > COORDINATES)
        )
        self._outvoted_since_s = min(self._outvoted_since_s, now_s) if is_outvoted else np.inf
        return snapshot if now_s - self._outvoted_since_s > patience_s else None
