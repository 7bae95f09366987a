# Three firms place four meetings. Who attends what is public, and calendars are secret.
var kickoff, design, legal, review in {mon, tue, wed, thu, fri}
public alldifferent(kickoff, design, review)
public kickoff < design & design < review & legal < review
acme: design not in {tue, thu}
acme: prefer(2, review != fri)
bolt: kickoff != mon
core: legal in {mon, wed}
core: prefer(legal == design)
