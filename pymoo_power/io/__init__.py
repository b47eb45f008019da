"""Case folders, workbooks, pglib-uc and MATPOWER files; schedules and results."""
