{{- if not .Values.redis.externalUrl }}
{{- $it := list . "redis" -}}
{{- $values := .Values.redis -}}
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "turnout.metadata" $it }}
spec:
  serviceName: {{ include "turnout.name" . }}-redis
  replicas: 1
  selector:
    matchLabels: {{- include "turnout.selector" $it | nindent 6 }}
  template:
    metadata: {{- include "turnout.podMetadata" $it | nindent 6 }}
    spec:
      automountServiceAccountToken: false
      {{- include "turnout.podSpec" $it | nindent 6 }}
      containers:
        - name: redis
          image: "{{ $values.image.repository }}:{{ $values.image.tag }}"
          imagePullPolicy: {{ $values.image.pullPolicy }}
          {{- include "turnout.containerSecurity" . | nindent 10 }}
          # The shell drops a trailing newline from the password, as the gateway does.
          command:
            - sh
            - -c
            - exec redis-server --dir /data --appendonly yes --save "" --requirepass "`printf %s "$PASSWORD"`"
          env:
            - name: PASSWORD
              valueFrom: {{- include "turnout.redisPassword" . | nindent 16 }}
          ports:
            - {name: redis, containerPort: 6379}
          readinessProbe:
            tcpSocket: {port: redis}
            periodSeconds: 2
          livenessProbe:
            tcpSocket: {port: redis}
            failureThreshold: 6
          resources: {{- toYaml $values.resources | nindent 12 }}
          volumeMounts:
            - {name: data, mountPath: /data}
  {{- if $values.persistence.enabled }}
  volumeClaimTemplates:
    - apiVersion: v1
      kind: PersistentVolumeClaim
      metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        {{- with $values.persistence.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: {storage: {{ $values.persistence.size }}}
  {{- else }}
      volumes:
        - {name: data, emptyDir: {}}
  {{- end }}
{{- end }}
