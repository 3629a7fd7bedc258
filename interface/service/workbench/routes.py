"""All of the workbench's routes."""

from fastapi import APIRouter

from fleetcover.service.workbench import campaign_api, map_data, pages, plan_api, project_api

API = [project_api.router, plan_api.router, campaign_api.router]
PAGES = APIRouter(include_in_schema=False)
PAGES.include_router(pages.router)
PAGES.include_router(map_data.router)
