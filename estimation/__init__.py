"""People or counts to a total. Pure: no files, no database, no printing."""

if __name__ == "estimation":  # at the top of a checkout, `import estimation` finds this folder
    from undercount.aliases import stand_in

    stand_in(__name__)
