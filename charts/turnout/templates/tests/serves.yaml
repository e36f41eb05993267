apiVersion: v1
kind: Pod
metadata: {{- include "turnout.metadata" (list . "test") }}
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  restartPolicy: Never
  automountServiceAccountToken: false
  {{- include "turnout.podSpec" (list . "test") | nindent 2 }}
  containers:
    - name: test
      {{- include "turnout.image" . | nindent 6 }}
      env:
        # The certificate is for the callers' name, not the Service's, and nothing secret is sent.
        - {name: NODE_TLS_REJECT_UNAUTHORIZED, value: "0"}
      # Only a gateway that has the operator's config answers this way.
      command:
        - node
        - --input-type=module
        - --eval
        - |
          const reply = await fetch('{{ include "turnout.scheme" . }}://{{ include "turnout.name" . }}:{{ include "turnout.port" . }}/v1/models');
          console.log(reply.status, await reply.text());
          process.exit(reply.status === {{ ternary 401 200 (eq .Values.gateway.auth "required") }} && reply.headers.has('x-request-id') ? 0 : 1);
