"""The pipeline, and the ways to start it: from Python and under Prefect."""

if __name__ == "flows":  # at the top of a checkout, `import flows` finds this folder
    from undercount.aliases import stand_in

    stand_in(__name__)
