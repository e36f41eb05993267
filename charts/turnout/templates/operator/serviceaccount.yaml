{{ include "turnout.serviceAccount" (list . "operator") }}
