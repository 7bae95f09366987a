exactly(1, fri, sat, sun)
!fri                    # settlement runs on Friday
long -> failover
