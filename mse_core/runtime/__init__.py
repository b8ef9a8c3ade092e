"""The executor, which runs tasks on several cores or machines, and the cache of results."""
