"""Reading what tcpdump or Wireshark captured."""
