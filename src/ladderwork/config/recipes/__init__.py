"""Recipes, each of which chooses the keys that a campaign of its sort does not give."""

from ladderwork.config.recipes import adsorption

RECIPES = {"adsorption": adsorption.choose}
