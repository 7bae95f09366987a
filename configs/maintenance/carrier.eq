long | !failover        # a failover is not worth it for a short window
failover -> night
sun -> night
