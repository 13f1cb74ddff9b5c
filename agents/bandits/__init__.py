"""Bandits and their samplers, usable without a game."""

from agents.bandits.coins import toss_coins
from agents.bandits.openings import choose_opening, mix_openings
from agents.bandits.recommendation import recommend
from agents.bandits.samplers.bernstein import BernsteinRace
from agents.bandits.samplers.epsilon_greedy import DecayingEpsilonGreedy, EpsilonGreedy
from agents.bandits.samplers.exp3 import EXP3, TEXP3
from agents.bandits.samplers.explore_then_commit import ExploreThenCommit
from agents.bandits.samplers.fpu import UCB1FPU, UCB1StateFPU
from agents.bandits.samplers.lsi import LSI
from agents.bandits.samplers.mlps import MLPS
from agents.bandits.samplers.naive import NaiveSampling
from agents.bandits.samplers.naive_ucb1 import NaiveUCB1
from agents.bandits.samplers.successive_rejects import AdaptUCBE, SuccessiveRejects
from agents.bandits.samplers.two_phase import TwoPhaseNaiveSampling
from agents.bandits.samplers.ucb1 import UCB1
from agents.bandits.samplers.uniform import Uniform
from agents.bandits.solving import Solution, solve

__all__ = [
    "EXP3",
    "LSI",
    "MLPS",
    "TEXP3",
    "UCB1",
    "UCB1FPU",
    "AdaptUCBE",
    "BernsteinRace",
    "DecayingEpsilonGreedy",
    "EpsilonGreedy",
    "ExploreThenCommit",
    "NaiveSampling",
    "NaiveUCB1",
    "Solution",
    "SuccessiveRejects",
    "TwoPhaseNaiveSampling",
    "UCB1StateFPU",
    "Uniform",
    "choose_opening",
    "mix_openings",
    "recommend",
    "solve",
    "toss_coins",
]
