- name: Look at the host
  ansible.builtin.raw: sh -c 'echo uid=$(id -u) machine=$(uname -m) /var/cache/dtia-*'
  register: dtia_look
  changed_when: false
