"""Build a library that campaigns share, from its recipe."""

import logging
from dataclasses import fields
from typing import Any

from ladderwork.config.campaign import Resolved, under
from ladderwork.config.share import SHARE
from ladderwork.library.build import ENTRIES, Source, build_library, list_sources
from ladderwork.library.counts import Filters
from ladderwork.library.overview import draw_library
from ladderwork.readers.ntc_tables import CREDIT, load_tables
from ladderwork_analysis.plots.figure import save

log = logging.getLogger(__name__)


def run(resolved: Resolved, key: str, cores: int = 1) -> dict[str, Any]:
    recipes = resolved.campaign.library_recipes
    place, recipe = next(pair for pair in recipes.items() if pair[1].key == key)
    folder = resolved.library_folder(recipe)
    filters = Filters(**{field.name: getattr(recipe, field.name) for field in fields(Filters)})
    with under(place):
        if isinstance(recipe.ids, list):
            sources = [Source(entry, None) for entry in sorted({i.lower() for i in recipe.ids})]
        else:
            sources = list_sources(recipe.structures or SHARE / "config/libraries/corpus.txt")
        tables = load_tables(recipe.tables, "tables") if recipe.dna and sources else None
        if tables:
            log.info(CREDIT)
        library = build_library(sources, folder, filters, tables, resolved.pdb_mirror, cores)
    save(draw_library(library), folder / "library")
    log.info("%s says what was used or skipped.", folder / ENTRIES)
    return {"entries": len(sources), "uncovered": library.uncovered}
