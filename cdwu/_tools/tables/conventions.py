"""What the names of columns and the words for a run's state mean, whichever tool wrote them.

A pattern is for a whole name, in lower case and with camelCase written as camel_case.
"""

import re
from typing import Literal

_NUMBER = r"[ _\[]?[0-9]+\]?"
_UNIT = r"( ?[(\[].*[)\]]|[ _](in[ _])?(s|ms|ns|secs?|seconds|mins?|minutes|h|hours|utc))?"

# How tools mark their parameters. Of two kinds in one table, the earlier is the tool's.
INPUT_MARKS = (
    *("@@.+@@", "config/.+", r"params\..+", "params_.+", "in:.+", "param_.+"),
    r"(config|h?params?|(hyper)?parameters?|inputs?)[./:].+",
)
# These measure a model, and are no marked parameters unless others are.
PARAMETER_COUNT = "params?_(count|num|total|norm|[kmb]|mb|millions?)"
# Results, which are no variables even where nothing marks the parameters.
OUTPUT = (
    r"(out(puts?)?:|(metrics|summary|tags)[./]|(user|system)_attrs_).+"
    rf"|(obj_fn|response_fn|least_sq_term)({_NUMBER})?"
    r"|(mean|std|rank|split[0-9]+)_(test|train)_.+|constraints?([ _:.-].+)?"
)
# Optuna leaves a constraint empty where a trial did not set it, and counts it as met.
OPTIONAL_CONSTRAINT = "(system_attrs_)?constraints([_:].+)?"
EQUALITY = f"nln_eq_con{_NUMBER}"
CONSTRAINT = (
    f"{OPTIONAL_CONSTRAINT}|{EQUALITY}|(nln_ineq_con|constraint){_NUMBER}"
    "|((total|constraint)[ _])?violation"
)
# pymoo's letters mean this only in a table that has both of the first two.
NUMBERED_X, NUMBERED_F = f"x{_NUMBER}", f"f{_NUMBER}"
NUMBERED_CONSTRAINTS = (f"cv({_NUMBER})?", f"g{_NUMBER}")
NUMBERED_OUTPUT = f"[fgh]{_NUMBER}|cv({_NUMBER})?|rank|crowding|n_gen|gen(eration)?"

# In a tool's table these name the rows best, in this order.
BEST_IDS = (
    r"tags\.mlflow\.run_?name",
    "name",
    "number",
    "trial_(id|index)",
    "run[ _]id",
    "arm_name",
)
# Ax, Weights & Biases and MLflow's web page mark no parameters, but their other text is known.
TRACKER = "arm_name|sweep|source type"

# These record how a row came about, not what the design is.
BOOKKEEPING = (
    r"(.*[ _./:-])?((random|rand|rng)?seed|random[ _]?state|p?pid|process[ _-]?id|time[ _-]?stamp"
    r"|date([ _-]?time)?|unix[ _-]?time|(created|updated|started|finished|ended)[ _-]?(at|on))"
    r"([ _]?[0-9]*|[ _](ms|ns|utc))"
)
# So do these, unless a tool marks them as parameters.
RUN_RECORD = (
    r"(.*[ _./:-])?(elapsed([ _-]?time)?|(run(ning)?|wall([ _-]?clock)?|cpu|gpu|exec(ution)?|fit"
    r"|score|train(ing)?|eval(uation)?|solver?|solution|sim(ulation)?|comput(e|ation|ing)|queue"
    rf"|job)[ _-]?(time|duration|clock|secs?|seconds|hours)){_UNIT}"
    r"|((n|num|no\.?|number of|#|severe|total)[ _]?)?(warnings|errors|retries|attempts)"
    r"|(wall|cpu)[ _](s|ms|min|h)|secs?|seconds"
    r"|(warning|error|retry)s?[ _]?count|_(step|runtime|wandb.*)|time_(total|this_iter)_s"
    r"|(rep(eat|etition|licate|lication)?|attempt|fold|worker)([ _]?(no\.?|number|#))?"
)
# And these, if they hold text.
RUN_REMARK = (
    "created|updated|user|operator|tester|notes?|comments?|remarks?|description|message|tags|sweep"
    "|group|job type|host(name)?|day|batch|lab|rig|source (type|name)|(status_|fail_)?reason"
    "|generation_(node|method)"
)
# And these, in a table that tells how each run ended, or if they hold clock times.
CLOCK = (
    r".*(elapsed|(total|start|end|finish)[ _-]?(time|clock)).*"
    rf"|(duration|time|hours|minutes){_UNIT}"
    "|start(ed)?|end(ed)?|finish(ed)?|when|clock"
)
# And these, if they hold the seconds since 1970, or a fraction of those.
TIMESTAMP = r".*(time|date|stamp|start|end|created|epoch|when).*|t|ts"
# 1 means good in these, where a violation of 1 is bad.
PASS_MARK = (
    r"(is[ _]?|(out:|user_attrs_|metrics\.))?"
    r"(feas(ible)?|valid|ok(ay)?|pass(ed)?|success(ful)?|succeeded|converged|accepted"
    r"|constraints?[ _](ok|met|satisfied))\??"
)

STATUS = (
    "(.*[ _./:-])?status|((run|trial|job|task|case|sim(ulation)?|solver)[ _.-]?)?(state|outcome)"
    "|termination|(termination|exit|stop)[ _](reason|condition)"
)
# Text in these, where other rows have none, tells of a failure.
ERROR_TEXT = "(error|exception|failure)([ _](message|msg|text|file|reason))?|traceback"
EXIT_CODE = "(exit|return|ret)[ _]?code|exit[ _]?status"
# A flag that says how a run ended.
FINISHED_FLAG = r"((is|has)[ _])?(done|completed?|finished|converged|success(ful)?|succeeded)\??"
FAILED_FLAG = (
    r"((is|has|was)[ _])?(failed|crashed|killed|diverged|aborted|pruned|timed[ _]?out"
    r"|early[ _]?stopped)\??"
)
# How far a trial got, in Ray Tune and in scikit-learn's halving searches; and how far it was to go.
STEPS = "training_iteration|n_resources"
PLANNED_STEPS = ".*(epochs|iter(ation)?s?|steps)"

_FINISHED = (
    "completed?|finish(ed)?|done|success(ful(ly)?)?|succeed(ed)?|ok(ay)?|converge(d|nce)?"
    "|pass(ed)?|optimal|solved|valid|feasible|evaluated|normal"
)
_NEGATION = r"(not?|non|un|in|ab|never|\w+n't)"
_UNFINISHED = (
    r"fail|crash|kill|diverg|timed? ?(out|limit)|(early)?stop|abandon|abort|cancel|prun|err(or|\b)"
    r"|exception|fatal|interrupt|preempt|oom\b|out of mem|segfault|stale|stalled|broken|lost|hung\b"
    "|running|pending|waiting|queued|scheduled|submitted|paused|suspended|started|in progress"
    "|partial|skipped|deadline|exceeded|max(imum)? iter"
)


def state_of(cell: str) -> Literal["finished", "unfinished", "terminated"] | None:
    """Ray says "terminated" of a run that finished, and others of one that was killed."""
    words = " ".join(re.findall("[a-z0-9']+", re.sub("(?<=[a-z])(?=[A-Z])", " ", cell).lower()))
    words = re.sub(r"\b(no|0|without) (severe )?(error|failure)s?\b", "ok", words)
    if re.search(rf"\b({_UNFINISHED}|{_NEGATION} ?({_FINISHED}|run)\b)", words):
        return "unfinished"
    if re.search(rf"\b({_FINISHED})\b", words):
        return "finished"
    return "terminated" if "terminated" in words else None
