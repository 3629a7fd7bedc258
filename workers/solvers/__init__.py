"""Every method that turns a problem into a plan. Nothing here knows of Redis or Celery."""
