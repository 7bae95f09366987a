sat -> night            # Saturday is the busiest day
sun & night -> !long    # the weekly import starts early on Monday
