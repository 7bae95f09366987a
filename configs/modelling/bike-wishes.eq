# Two buyers agree on one model for a joint order. Give bike.eq with --public.
couriers: rack
couriers: prefer(3, frame == cargo)
campus: prefer(2, !motor)
campus: minimize gears
