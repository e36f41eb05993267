{{- $name := printf "%s-gateway" (include "turnout.name" .) -}}
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- include "turnout.metadata" (list . "gateway") }}
rules:
  - apiGroups: [""]
    resources: [secrets]
    resourceNames: {{ include "turnout.configSecrets" . }}
    verbs: [list, watch]
---
{{ include "turnout.binding" (dict "root" . "component" "gateway" "kind" "Role" "name" $name "namespace" .Release.Namespace) }}
