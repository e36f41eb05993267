{{ include "turnout.serviceAccount" (list . "gateway") }}
