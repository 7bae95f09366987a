# Three firms plan ten meetings in eight slots. Everyone knows the slots, and who attends what.
var kickoff, budget, design, legal, audit, pricing, hiring, tooling, launch, review in {mon_am, mon_pm, tue_am, tue_pm, wed_am, wed_pm, thu_am, thu_pm}
public alldifferent(kickoff, budget, design, legal, hiring, review)     # acme's meetings
public alldifferent(kickoff, budget, audit, pricing, launch, review)    # bolt's
public alldifferent(kickoff, design, audit, tooling, launch, review)    # core's
public kickoff < budget & kickoff < design & design < launch & launch < review

# Each firm's calendar and wishes are its secret.
acme: design not in {mon_pm, tue_pm} & legal not in {mon_pm, tue_pm}
acme: prefer(4, budget <= tue_am)
acme: prefer(3, legal < budget)
acme: prefer(2, hiring >= thu_am)
acme: prefer(1, review <= wed_pm)

bolt: kickoff != mon_am & audit != wed_am
bolt: prefer(5, pricing < budget)
bolt: prefer(2, launch >= thu_am)
bolt: prefer(3, audit in {tue_am, tue_pm})

core: review != thu_am & tooling >= wed_am
core: prefer(5, design <= tue_am)
core: prefer(2, tooling < launch)
core: prefer(1, audit > design)
